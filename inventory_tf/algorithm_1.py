"""Algorithm 1 of Wang & Hong (2023), and its gradient from a tape. It imports only TensorFlow, so copy it out.

The symbols and line numbers are the paper's. There are n items, and each tensor without a remark has one number
for each, in units of the item:

    S     base-stock levels, at which the stock also starts
    D     outside demand, [period, item]
    A     the BOM as a sparse [n, n] matrix: A[i, j] units of component i go into one unit of j
    l     lead times, in whole periods of 1 or more
    h, p  the cost of holding a unit for a period, and of owing one to a customer
    n_l   the number of layers of the BOM

`python -m inventory_tf.algorithm_1` runs the example at the end.
"""

# ruff: noqa: E741  (I, O and l are the paper's names)
import tensorflow as tf


def components_of(A: tf.SparseTensor, quantities: tf.Tensor) -> tf.Tensor:
    """The paper's x A^T: the components that these quantities of their parents take."""
    return tf.sparse.sparse_dense_matmul(A, quantities[:, None])[:, 0]


def least_among_components(A: tf.SparseTensor, r: tf.Tensor) -> tf.Tensor:
    """For each item, the least r of its components. A raw material has none, and gets 1."""
    component = A.indices[:, 0]
    parent = A.indices[:, 1]
    least = tf.math.unsorted_segment_min(tf.gather(r, component), parent, num_segments=r.shape[0])
    return tf.where(least < 1, least, 1)


def total_cost(
    S: tf.Tensor, D: tf.Tensor, A: tf.SparseTensor, l: tf.Tensor, h: tf.Tensor, p: tf.Tensor, n_l: int
) -> tf.Tensor:
    """The cost of all periods of one replication."""
    IP = S  # line 1: the inventory position
    I = S  # on hand
    B_out = tf.zeros_like(S)  # owed to customers
    O_b = tf.zeros_like(S)  # ordered, and not yet started
    C_sum = tf.zeros([], S.dtype)
    arrives_in = tf.one_hot(l - 1, depth=tf.reduce_max(l), axis=0, dtype=S.dtype)
    P = tf.zeros_like(arrives_in)  # P[k] arrives k periods from now

    for D_t in D:  # line 2
        O = tf.nn.relu(S - (IP - D_t))  # line 4
        for _ in range(n_l - 1):  # line 5
            IP_temp = IP - D_t - components_of(A, O)  # line 6
            O = tf.nn.relu(S - IP_temp)  # line 7
        IP = IP + O - components_of(A, O) - D_t  # line 3, for the next period

        I_temp = I + P[0] - B_out - D_t
        I_0 = tf.where(I_temp >= 0, I_temp, 0)  # line 8
        B_out = I_0 - I_temp  # line 9

        I_need = components_of(A, O + O_b)
        r = tf.where(I_need > I_0, tf.math.divide_no_nan(I_0, I_need), 1)  # line 11
        M = least_among_components(A, r) * (O + O_b)  # lines 12 and 13
        P = tf.concat([P[1:], tf.zeros_like(P[:1])], axis=0) + arrives_in * M  # lines 10 and 14
        O_b = O + O_b - M  # line 15
        I = I_0 - components_of(A, M)  # line 16

        C = tf.reduce_sum(I * h + B_out * p)  # line 17
        C_sum = C_sum + C  # line 18
    return C_sum


@tf.function
def cost_and_gradient(
    S: tf.Tensor, D: tf.Tensor, A: tf.SparseTensor, l: tf.Tensor, h: tf.Tensor, p: tf.Tensor, n_l: int
) -> tuple[tf.Tensor, tf.Tensor]:
    """The tape does what the paper's Algorithms 3 and 4 do by hand."""
    with tf.GradientTape() as tape:
        tape.watch(S)
        cost = total_cost(S, D, A, l, h, p, n_l)
    return cost, tape.gradient(cost, S)


if __name__ == "__main__":
    # A bicycle takes a frame and two wheels, and about ten are sold a period.
    cost, gradient = cost_and_gradient(
        S=tf.constant([14.0, 33.0, 44.0]),
        D=tf.random.stateless_normal([100, 3], seed=[0, 0], mean=[10.0, 0.0, 0.0], stddev=[2.0, 0.0, 0.0]),
        A=tf.SparseTensor(indices=[[1, 0], [2, 0]], values=[1.0, 2.0], dense_shape=[3, 3]),
        l=tf.constant([1, 3, 2]),
        h=tf.constant([5.0, 2.0, 1.0]),
        p=tf.constant([50.0, 0.0, 0.0]),
        n_l=2,
    )
    print("cost:", cost.numpy(), "gradient:", gradient.numpy())
