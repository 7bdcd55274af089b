"""What is optimized: variables, starts and outputs."""

from dfopt.core.problem.outputs import Output, Outputs
from dfopt.core.problem.problem import Problem
from dfopt.core.problem.variable import Variable

__all__ = ["Output", "Outputs", "Problem", "Variable"]
