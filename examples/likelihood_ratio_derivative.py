"""How fast does the risk of being late grow with the mean time of a step?

A job has five exponential steps with a mean of 2, and is late after 12. The derivative of a mean
with respect to a parameter is the mean of the output times the score: the derivative of the
log-density of what was drawn. So the same runs give the risk and its slope.
"""

from scipy import stats

import seqsim

STEPS, MEAN, DEADLINE = 5, 2.0, 12


def job(rng):
    times = rng.exponential(MEAN, STEPS)
    late = times.sum() > DEADLINE
    score = (times / MEAN**2 - 1 / MEAN).sum()
    return {"risk": late, "slope": late * score}


report = seqsim.replicate(job, relative=0.05, rng=1)
duration = stats.gamma(STEPS, scale=MEAN)
exact = {"risk": duration.sf(DEADLINE), "slope": duration.pdf(DEADLINE) * DEADLINE / MEAN}
print(report)
print(f"The exact risk is {exact['risk']:.4f}, and the exact slope {exact['slope']:.4f}.")
