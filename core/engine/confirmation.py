"""How much of a noisy run's budget goes to estimating its answer."""

#: The share of the budget that confirms the answer, and the least and most draws that do.
CONFIRMING_SHARE, LEAST_CONFIRMATIONS, MOST_CONFIRMATIONS = 0.05, 6, 200
