"""Two textbook routines for compiled code, where NumPy's own take seconds to compile."""

import numpy as np

from composite.compiling import compiled


@compiled
def median(values: np.ndarray, count: int) -> float:
    """The median of the first few values, which are left sorted."""
    for index in range(1, count):
        value, place = values[index], index
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return 0.5 * (values[(count - 1) // 2] + values[count // 2])


@compiled
def factorise(matrix: np.ndarray, size: int) -> bool:
    """Cholesky factor, in the lower triangle of the leading block. False if it is not positive definite."""
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
            elif rest > 0:
                matrix[row, row] = np.sqrt(rest)
            else:
                return False
    return True


@compiled
def substitute(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Solve in place with a factor from `factorise`."""
    for row in range(size):
        for column in range(row):
            vector[row] -= factor[row, column] * vector[column]
        vector[row] /= factor[row, row]
    for row in range(size - 1, -1, -1):
        vector[row] /= factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * vector[row]
