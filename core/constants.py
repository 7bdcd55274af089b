"""The tuned constants of the default algorithm. Limits that only guard memory or a loop stand beside their code.

Lengths are in first steps, or in radii within a trust region. A window is 3n + 8 evaluations by one method. A gain is
a share of the judge's scale.
"""

# Calibration of the first steps

#: Changes, as shares of an output's size: below which a step is too short, above which it is too long, and the aim.
SLIGHT_CHANGE, GROSS_CHANGE, TELLING_CHANGE = 1e-4, 100.0, 0.1
#: A change below this share is lost in rounding, and the step grows by the factor.
INVISIBLE, BLIND_GROWTH = 1e-13, 1e4
#: A step this many times the start's size, or 1, is checked against a far shorter one unless the objective is straight.
SUSPECT = 100.0
#: A function is straight while its second difference is below this share of its first.
STRAIGHT = 0.2
#: A correction by less than this factor is left to the methods.
TOLERATED = 8.0
#: Up to this dimension the first points go both ways along each variable, which shows their scales.
MAX_TWO_SIDED_DIMENSION = 50
#: The choices that are tried before anything else, for each variable of the problem.
EARLY_CHOICES = 4
#: How far a variable that has changed no output is moved, in turn, before a run may converge.
REACHES = (1.0, 10.0, 1e2, 1e4, 1e6, 1e9)
#: A wholly discrete space of up to so many points is exhausted before a run converges; and the same with a budget.
SMALL_SPACE, SMALL_SPACE_WITH_BUDGET = 2048, 50_000

# Penalties

#: A round value that is this many times the first true one is a penalty at first sight.
CONSPICUOUS = 10.0
#: Under noise, where counts repeat by chance, a penalty is at least this many times the first true value, or 1.
CONSPICUOUS_IN_NOISE = 1000.0
#: Points that differ in fewer variables may share a value by symmetry.
UNRELATED = 3
#: A value this many times the size of the best one is left out of the models.
SENTINEL = 1e10

# The portfolio

#: A gain that is no reason to start a method again, and one that is worth a new descent.
NEGLIGIBLE, WORTH_POLISHING = 1e-9, 1e-6
#: The weight that the best-paying method gains, and the pay at which it gains half of that.
BOOST, TELLING_PAY = 5.0, 3e-3
#: Above this, a trust-region step takes seconds.
MAX_MODEL_DIMENSION = 500
#: Gains for each window. The first descent runs alone while it gains more than the first; a descent ends below the
#: second, or below the third if it is rough.
OPENING_PACE, STALLED, STALLED_IF_ROUGH = 1e-4, 1e-9, 1e-5
#: Models have proved poor once this share of steps make things worse, in a region that is this small or has ended.
ROUGH, KINK_RADIUS = 0.5, 0.15
#: A step that gains what its model foretold multiplies that share by this.
VINDICATION = 0.7
#: The weight of descents where their models have proved poor.
ROUGH_WEIGHT = 0.2
#: The weight of quasi-Newton steps at a kink; the fruitless windows that halve it, and after which they end.
KINK_WEIGHT, KINK_FADE, KINK_PATIENCE = 120.0, 1.5, 4.0
#: The gain below which one of those steps is fruitless.
KINK_GAIN = 1e-5
#: The weight of coordinate search where constraints are clipped, and the fruitless windows that halve it.
SLACK_WEIGHT, SLACK_FADE = 30.0, 1.0
#: The expected gains of a move of one variable below which it is not tried, and at which the weight halves.
WORTHWHILE_SLACK, TELLING_SLACK = 1e-4, 5e-3
#: The weight of leaps while no constraint shows the way to a feasible point, and while one hides better objectives.
LOST_WEIGHT, WALLED_IN_WEIGHT = 8.0, 2.5
#: The weight of the wide strategy; and the same where descents end smoothly on a feasible set that its samples miss.
WIDE_WEIGHT, BARREN_WEIGHT = 2.5, 0.1
#: The weight of the poll on a continuous problem; and the fruitless windows after which it ends, in a run without
#: restarts. Shrinking its frame all the way takes about half as many.
POLL_SHARE, POLL_PATIENCE = 0.1, 50
#: Where the trust region has converged smoothly, the poll that confirms it starts this many halvings down,
#: and ends after this many windows without a gain.
CONFIRMING_DEPTH, CONFIRMING_WINDOWS = 24, 3
#: How far a restart looks along a variable with no bound, give or take a factor of 2.
UNBOUNDED_REACH = 10.0

# The trust region

#: Shares of the expected gain below which a step has failed, and above which the region grows.
POOR, GOOD = 0.03, 0.55
#: The radius falls slowly, so that at a kink the shape has time to adapt. A short step makes it fall faster.
SHRINK, GROW = 0.85, 2.0
#: A step shorter than this is not worth an evaluation, unless the model has just proved right.
SHORT = 0.015
#: After so many steps that break a clipped constraint, it returns to its last feasible center.
WATCHDOG = 8
#: After so many steps to one bound, each of which breaks a constraint by so many times its greatest slack, the
#: region is narrowed to stop short of it.
HARMS, GROSS_EXCESS = 2, 3.0
#: How far off another method's better point may be, to become the center.
FOLLOW = 10.0
#: The gradient is repaired along a direction known less well than the first; and again if the next is below the second.
UNSURE, UNKNOWN = 1.5, 0.05
#: The length of a move that repairs the gradient.
GEOMETRY_LENGTH = 0.65
#: A discrete variable is frozen once the region has been widened this much to keep it moving.
MAX_WIDENING = 8.0
#: The share of the way to a round function that the shape goes in one step, times √n; and the most that one axis leads.
SHAPE_RATE, MAX_LOG_RATIO = 0.48, 2.0
#: Curvature below this share of the slope does not shape the region.
SLOPE_FLOOR = 0.3
#: The weight of the latest move in the path, and the most that the region stretches along that.
PATH_RATE, PATH_STRETCH = 0.3, 0.1
#: The least penalty, as a share of what the objective can change in the region; and its excess over the multipliers.
LEAST_PENALTY, PENALTY_SAFETY = 0.5, 1.5
#: A margin is this share of the last overshoot, and at most this share of a band or of what the region can change.
MARGIN, MAX_MARGIN = 0.5, 0.1
#: The share of the way to a guard that a point for the models may go, and the least margin of a step.
GUARDED, GUARD_MARGIN = 0.7, 1e-3
#: How far off a bad point still shapes a plane; and where the plane lies between the good and the bad.
PLANE_REACH, PLANE_POSITION = 12.0, 0.25
#: A rehearsal goes through this many improvements for each variable. A point this near counts as a failed step.
REHEARSED_IMPROVEMENTS, REHEARSED_REACH = 10, 2.5

# Spare workers

#: While the start is pending, up to this share of them take random points, between these powers of 2 away.
CLOUD_SHARE, CLOUD_OCTAVES = 0.4, (-2.0, 1.5)
#: While a step is pending: a longer and a shorter one, then points this share of a step from where it lands.
LONGER, SHORTER, AROUND = 2.5, 0.4, 0.3
#: Then up to this share of them take steps between these powers of 2 times as long; and so many are moved at random.
FAN_SHARE, FAN_OCTAVES, FAN_SCATTERED = 0.75, (-3.0, 2.5), 0.4
#: The evaluations that each adds to a window, since points that run together cannot learn from each other.
WINDOW_PER_WORKER = 2

# Its models

#: The points that a model is fitted to: so many for each coefficient, up to a limit, but at least 2n + 1.
POINTS_PER_COEFFICIENT, MAX_POINTS = 1.3, 110
#: A change this many times the usual one for its distance makes a point an outlier.
OUTLIER = 10.0
#: The variance of the cubic terms at one radius, relative to that of the change in curvature.
CUBIC = 0.025
#: The share of the remainder at a point that its neighbours do not predict.
ROUGHNESS = 0.1
#: The further variance of the curvature along each of the user's own variables, for each variable.
SEPARABLE = 0.3
#: An old Hessian is scaled down if the points bear out less than this share of it.
LEAST_TRUST = 0.5
#: The log-likelihood by which more noise must win, since a kink or a cubic term can pass for it.
NOISE_HANDICAP, CONSTRAINT_HANDICAP = 1.0, 3.0
#: For a clipped output: the variances of curvature and of noise, relative to the slope's, to choose among.
CLIPPED_PRIORS = ((1e-1, 0), (1e-3, 0), (1e-5, 0), (1e-7, 0), (1e-2, 1e-3), (1e-2, 3e-2), (1e-2, 0.5))
#: The variance of its remainder, relative to the curvature's; and that of its value, relative to the slope's.
CLIPPED_REMAINDER, CLIPPED_LEVEL = 0.003, 4.0

# Residuals

#: How often a step is sought again from where it lands.
RELINEARIZATIONS = 6
#: The variances of the residuals' noise to choose among, relative to that of their curvature at one radius.
RESIDUAL_NOISES = (0.0, 1e-4, 1e-2, 1.0)

# Quasi-Newton steps

#: The differences that are tried in turn until one stands clear of the noise, and the first move.
DIFFERENCES, FIRST_MOVE = (1e-7, 1e-5, 1e-3), 10.0
#: A difference is clear of the noise if one twice as long gives the same slope to within this share.
AGREEMENT = 0.01
#: A step that gains more than this share of what the slope promises is too short, and grows by the factor.
TOO_SHORT, EXTRAPOLATION = 0.8, 2.5

# Coordinate search

EXPANSION, CONTRACTION = 2.0, 0.35
#: How far one result moves a chance of success; and the same where the step can get no shorter.
LEARNING, LEARNING_AT_SHORTEST = 0.3, 0.9
#: The share of the way to a failure that a step may go.
TO_WALL = 0.6
#: A restoration goes this many times as far as its slope asks for.
OVERSHOOT = 1.5
#: The latest evaluations that may be restored, for each variable.
RESTORABLE = 3

# Evolution strategies

#: Step sizes: where the wide strategy starts and hands over, and between which the narrow one starts.
WIDE, HANDOVER = 2.0, 0.1
NARROWEST, NARROW = 0.1, 0.5
#: The wide strategy's population grows by this factor in each episode, up to a limit.
POPULATION_GROWTH, MAX_POPULATION_GROWTH = 1.5, 8.0
#: Windows without a better point after which an episode is given up.
STAGNATION = 8

# Leaps

#: The random moves among which a leap is the best predicted, and the most variables that it moves, on average.
LEAP_CANDIDATES, LEAP_VARIABLES = 100, 3
#: A crossing starts from a point with at least this share of the greatest gain seen at any infeasible one.
PROMISING = 0.2
#: The share of that point's gain beyond which more is not sought.
ENOUGH = 0.3
#: The chance of feasibility that is granted to a point far from all that are known.
HOPE = 0.3

# Random noise

#: A window of 2n + 4 evaluations that gains less than this many times the noise hands over to the model of the means.
NOISE_LIMITED = 3.0
#: A first step grows while it changes no output by this many times its noise.
DROWNED = 2.5
#: A point this many times the noise below the one believed best hands back.
BREAKTHROUGH = 8.0
#: How many times the noise the objective rises across the region that is sampled; and how far beyond it points count.
BOWL_DEPTH, NOISY_REACH = 3.0, 4.0
#: With more variables than this, it rises in proportion.
DEEPER_FROM = 5
#: The error that a value far above the least is allowed, as a share of that distance.
HIGH_DOUBT = 0.15
#: The likeliest variances of slope, curvature and a rough part, relative to the noise's, and that part's length; and
#: the standard deviations of their logarithms.
NOISE_PRIOR, NOISE_PRIOR_WIDTH = (10.0, 3.0, 3.0, 2.0), (2.0, 2.0, 2.0, 0.5)
#: The most points in the model. Beyond that, they are repeated.
MAX_SITES = 250
#: The cloud's particles, their moves after each fit, and the share of its ellipsoid that they then renew.
CLOUD_SIZE, CLOUD_MOVES, CLOUD_RATE = 64, 4, 0.25
#: Of so many evaluations, one goes to the other methods, one to the model's minimizer, and one to a repeat.
METHOD_PERIOD, MINIMIZER_PERIOD, REPEAT_PERIOD = 12, 6, 15
#: The standard errors by which a point must meet a noisy constraint, and that are counted against its objective.
NOISY_MARGIN, WARINESS = 2.0, 0.5
#: The model's standard error is widened by this, as the point was chosen for looking good to that same model.
SELECTION = 1.6
#: The share of the budget that confirms the answer, and the least and most draws that do.
CONFIRMING_SHARE, LEAST_CONFIRMATIONS, MOST_CONFIRMATIONS = 0.05, 6, 200
#: In telling their spread, the model's noise counts as this many more of them.
BORROWED_DRAWS = 20
#: With no budget, the run ends after this many times n + 1 evaluations that gain less than half the noise.
NOISY_PATIENCE = 50

# Combinations of discrete variables

#: Their weight, and the fruitless windows that halve it.
COMBINATION_WEIGHT, COMBINATION_FADE = 6.0, 3.0
#: Their weight beside the first descent, where there are choices.
OPENING_CHOICES = 0.5
#: The most points in the model; and the cells across a real variable's range, of which each gives one point.
COMBINATION_POINTS, PER_COMBINATION = 120, 30
#: The shares of the objective's usual spread, to choose among, above which it is taken on a log scale.
KNEES = (0.003, 0.02, 0.1, 0.5, 3.0, 100.0)
#: The dimensions in which choices are placed, and how far apart they may well be.
LATENT_DIMENSIONS, LATENT_SPREAD = 2, 0.4
#: The steps by which the model's metric is learnt at each fit, and their length.
LATENT_STEPS, LATENT_RATE = 2, 0.12

# Fronts

#: The points in a local model, and in a wide one: so many, and so many more for each variable; and the most.
LOCAL_POINTS, WIDE_POINTS, MOST_FRONT_POINTS = (20, 4), (60, 4), 140
#: How far the models look where no bound is near; and how far apart two choices are, as a share of the ranges.
FRONT_REACH, CHOICE_DISTANCE = 5.0, 0.3
#: The share of regions that lie around an end of the front.
END_SHARE = 0.15
#: The shares of an output's usual size, to choose among, above which it is taken on a log scale.
FRONT_KNEES = (0.01, 0.1, 0.5, 3.0, 100.0)
#: The outputs whose metrics are learnt at one proposal; and the constraints that get a model of their own.
FRONT_LESSONS, MOST_CONSTRAINT_MODELS = 4, 8
#: The candidates in each generation of the search for the best proposal.
FRONT_CANDIDATES = 50
#: Its generations, and the boxes of the undominated region over which a gain is summed. The second of each holds
#: once the front has so many designs that the next adds little.
FRONT_GENERATIONS, FRONT_CELLS, DENSE_FRONT = (5, 2), (200, 100), 300
#: The least and the greatest share of the models' standard deviation reckoned with: local, and wide.
SPREAD_TAKEN = (0.05, 0.4), (0.15, 1.0)
#: How far the reference point lies past the front's worst values; and how often local and wide models put it further.
NEAR_REFERENCE, FAR_REFERENCE = 0.15, (0.25, 0.5)
#: A further one lies at a quantile of the values seen, drawn between these.
FAR_QUANTILES = 0.6, 0.95
#: The models' weight is 1, and the wide ones have this share of it.
WIDE_SHARE = 0.5
#: The weights of all the ends together, of the first while nothing is feasible, of leaps and of the poll.
END_WEIGHT, LOST_END_WEIGHT, FRONT_LEAP_WEIGHT, FRONT_POLL_WEIGHT = 0.1, 1.0, 0.1, 0.03
#: The weight that the best-paying method gains, and the evaluations over which pay is judged.
FRONT_BOOST, FRONT_WINDOW = 0.7, 8
#: With no budget, a run ends once its later half has added this share; but not before this many times n + 1 points.
SETTLED_GROWTH, SETTLING_PATIENCE = 0.01, 50

#: The forcing function of `gss`, `es` and random directions is this times the square of the step.
SUFFICIENT_DECREASE = 1e-4
