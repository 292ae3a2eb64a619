"""The parts of a road graph: within each, every road has a way to every other and back."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components


def segment_parts(
    edges: pd.DataFrame, original: np.ndarray, xy: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each segment's two ends and its part, and whether each part has a one-way tie to part 0.

    Parts are numbered from the longest. A segment with no way back is in part -1.
    """
    tail, head = edges["tail"].to_numpy(), edges["head"].to_numpy()
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(len(original),) * 2)
    count, label = connected_components(graph, connection="strong")
    inside = label[tail] == label[head]
    keys, segment = np.unique(segment_keys(original[tail], original[head]), return_inverse=True)
    ends = np.column_stack(np.divmod(keys, 2**32))
    km = np.nan_to_num(np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T), nan=1.0)
    once = np.divmod(np.unique(segment_keys(label[tail], count + segment)[inside]), 2**32)
    length = np.bincount(once[0], km[once[1] - count] + 1e-9, count)
    order = np.argsort(-length.round(6), kind="stable")
    part = np.full(len(ends), count)
    np.minimum.at(part, segment[inside], np.argsort(order)[label[tail[inside]]])
    start, tied = np.flatnonzero(label == order[0])[0], np.zeros(count, dtype=bool)
    for way in (graph, graph.T.tocsr()):
        tied[label[breadth_first_order(way, start, return_predecessors=False)]] = True
    used = np.unique(part[part < count])
    return ends, np.where(part < count, np.searchsorted(used, part), -1), tied[order[used]]


def segment_keys(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """One number for each pair of nodes, whichever comes first."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
