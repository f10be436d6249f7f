"""A SimPy queue run to ±10%, with a percentile and its server watched. The true mean wait is 1."""

import random

import simpy

import seqsim

random.seed(1)
env = simpy.Environment()
server = simpy.Resource(env)

control = seqsim.SimPyController(env, relative=0.10)
wait = control.mean("wait")
tail = control.quantile("95th percentile of the wait", 0.95)
control.watch(server, "server")


def customer():
    arrived = env.now
    with server.request() as turn:
        yield turn
        wait.record(env.now - arrived)
        tail.record(env.now - arrived)
        yield env.timeout(random.expovariate(1))


def arrivals():
    while True:
        yield env.timeout(random.expovariate(0.5))
        env.process(customer())


env.process(arrivals())
print(control.run())
