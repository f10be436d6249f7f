"""How many clerks should a post office have for a day's work?

Each clerk costs wages, and each minute that a customer waits costs goodwill. The day ends by
itself, so it is replicated. Every staffing level sees the same customers on the same day (common
random numbers), which makes the differences between them much less noisy.
"""

from functools import partial

import simpy

import seqsim

OPEN_MINUTES, ARRIVALS_A_MINUTE, SERVICE_MINUTES = 240, 0.25, 10
WAGE, COST_A_MINUTE = 60, 0.5


def cost_of_a_day(rng, clerks):
    env = simpy.Environment()
    counter = simpy.Resource(env, clerks)
    waits = []

    def customer(service):
        arrived = env.now
        with counter.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service)

    def door():
        while env.now + (gap := rng.exponential(1 / ARRIVALS_A_MINUTE)) < OPEN_MINUTES:
            yield env.timeout(gap)
            # Drawn on arrival, so that a customer needs the same service however many clerks work.
            env.process(customer(rng.gamma(4, SERVICE_MINUTES / 4)))

    env.process(door())
    env.run()
    return WAGE * clerks + COST_A_MINUTE * sum(waits)


offices = {f"{clerks} clerks": partial(cost_of_a_day, clerks=clerks) for clerks in (3, 4, 5, 6)}

choice = seqsim.select_best(offices, indifference=15, minimize=True, rng=1)
print(choice, end="\n\n")

apart = seqsim.select_best(offices, indifference=15, minimize=True, paired=False, rng=1)
common, separate = sum(choice.runs.values()), sum(apart.runs.values())
print(f"With separate random numbers the choice took {separate:,} runs, not {common:,}:")
print(f"common random numbers saved {separate - common:,} runs.", end="\n\n")

print(seqsim.compare(offices["5 clerks"], offices["4 clerks"], absolute=5, rng=2))
