"""Fitting and predicting."""

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import bnhull
from bnhull import DAG, BnhullWarning, DataError, GaussianNetwork, ImpossibleEvidenceError, TooLargeError
from tests import repository
from tests.reference.gaussian import Dense, random_network

NETWORK = random_network(np.random.default_rng(3), 7)
COLLIDER = DAG([("a", "y"), ("b", "y"), ("c", "y")])


def fit(dag, data, **options):
    return bnhull.fit(dag, data, kind="gaussian", **options)


def numbers(network):
    return [x for v in network.variables for x in equation(network, v)]


def equation(network, v):
    return [network.intercept(v), *network.coefficients(v).values(), network.variance(v)]


def frame_of(network, rows, blank=0.0):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(network.sample(rows, seed=rng))
    return frame.mask(rng.random(frame.shape) < blank)


def least_squares(dag, frame, weights):
    for v in dag.variables:
        design = (
            np.column_stack([np.ones(len(frame)), frame[list(dag.parents(v))]]) * np.sqrt(weights)[:, None]
        )
        beta, (squares,), *_ = np.linalg.lstsq(design, frame[v] * np.sqrt(weights))
        yield from (*beta, squares / (weights.sum() - len(beta)))


def noise(rows=50):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 4)), columns=list("abcy"))


@pytest.mark.parametrize("name", repository.GAUSSIAN)
def test_fits_equal_lstsq_and_pgmpy(name):
    network = repository.network(name)
    frame = frame_of(network, 300)
    fitted = bnhull.fit(network, frame)
    assert fitted.dag == network.dag
    assert_allclose(numbers(fitted), list(least_squares(network.dag, frame, np.ones(300))), atol=1e-8)
    theirs = bnhull.from_pgmpy(bnhull.to_pgmpy(network).fit(frame))
    for v in network.variables:
        assert fitted.coefficients(v) == pytest.approx(theirs.coefficients(v))
        assert (fitted.intercept(v), fitted.variance(v)) == pytest.approx(
            (theirs.intercept(v), theirs.variance(v))
        )


def test_a_weight_counts_as_repeated_rows():
    frame, weights = frame_of(NETWORK, 20_000), np.arange(20_000) % 4
    expected = list(least_squares(NETWORK.dag, frame, weights))
    assert_allclose(numbers(fit(NETWORK, frame, weights=weights)), expected)
    assert_allclose(numbers(fit(NETWORK, frame.assign(n=weights), weights="n")), expected)
    assert_allclose(numbers(fit(NETWORK, frame.loc[frame.index.repeat(weights)])), expected)


@pytest.mark.parametrize("blank", [0, 0.15])
def test_every_source_gives_the_same_answers(tmp_path, blank):
    frame = frame_of(NETWORK, 200, blank)
    frame.to_csv(tmp_path / "all.csv.gz", index=False)
    frame.to_csv(tmp_path / "german.csv", index=False, sep=";", decimal=",", na_rep="NA")
    frame.to_excel(tmp_path / "all.xlsx", index=False)
    for number, rows in enumerate([frame[:1], frame[1:1], frame[1:120], frame[120:]]):
        rows.to_parquet(tmp_path / f"{number}.parquet", index=False)
    sources = [
        *(tmp_path / name for name in ("all.csv.gz", "german.csv", "all.xlsx", "*.parquet")),
        frame.to_dict("list"),
        pl.from_pandas(frame).lazy(),
        pa.Table.from_pandas(frame),
        duckdb.from_df(frame),
        dd.from_pandas(frame, npartitions=3),
    ]
    fitted, predicted = numbers(fit(NETWORK, frame)), NETWORK.predict(frame, "v2")
    for source in sources:
        assert_allclose(numbers(fit(NETWORK.dag, source)), fitted, atol=1e-9)
        assert_allclose(np.asarray(NETWORK.predict(source, "v2")), predicted, atol=1e-9)


def test_a_cluster_fits_and_predicts():
    frame = frame_of(NETWORK, 300, 0.05).assign(n=np.arange(300) % 3)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster):
        spread = dd.from_pandas(frame, npartitions=3)
        fitted, lazy = fit(NETWORK, spread, weights="n"), NETWORK.predict(spread, "v1")
        assert_allclose(lazy.compute(), NETWORK.predict(frame, "v1"))
        with pytest.raises(DataError, match="name of a column"):
            fit(NETWORK, spread, weights=frame.n)
    assert_allclose(numbers(fitted), numbers(fit(NETWORK, frame, weights="n")), atol=1e-9)


def test_only_the_hull_is_read_and_notes_survive():
    dag = DAG([("far", "a"), ("a", "y")], labels={"a": "A"}, positions={"y": (1, 2)})
    fitted = fit(dag, noise(), keep=["a", "y"])
    assert (fitted.variables, fitted.dag.labels, fitted.dag.positions) == (
        ("a", "y"),
        {"a": "A"},
        {"y": (1, 2)},
    )
    with pytest.raises(DataError, match="no column 'far'"):
        fit(dag, noise())


def test_large_means_and_close_parents_keep_their_digits():
    small = (noise(5000) * 1024).round() / 1024
    small["b"] = small.a + small.b / 1024
    small["y"] += 2 * small.a - small.b
    expected, large = equation(fit(COLLIDER, small), "y")[1:], small + 2**30
    assert_allclose(equation(fit(COLLIDER, large), "y")[1:], expected, rtol=1e-9)
    # Each partition's mean is rounded, as the values themselves are, to 2e-7: 2e-4 of the parents' gap.
    assert_allclose(
        equation(fit(COLLIDER, dd.from_pandas(large, npartitions=5)), "y")[1:], expected, rtol=1e-3
    )


def test_columns_of_any_scale_are_not_collinear():
    scaled = fit(COLLIDER, noise() * [1e-30, 1, 1e30, 1])
    assert_allclose(
        equation(scaled, "y"), np.multiply(equation(fit(COLLIDER, noise()), "y"), [1, 1e30, 1, 1e-30, 1])
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f.assign(c=0.1 * f.a + 3), "'y' are collinear.*'c' is a linear function of 'a',"),
        (lambda f: f.assign(b=f.a), "'b' is a linear function of 'a',"),
        (lambda f: f.assign(a=f.b + 1e9 + f.c, b=f.b + 1e9), "'c' is a linear function of 'a', 'b'"),
        (lambda f: f.assign(b=0.1), "'b' is constant: it is 0.1"),
        (lambda f: f.assign(y=0), "'y' is constant"),
        (lambda f: f[:4], "'y' on 'a', 'b', 'c' needs at least 5 rows, and the data has 4 rows"),
        (lambda f: f[:0], "has 0 rows"),
        (lambda f: f.assign(c=np.nan), "'c' needs at least 2 rows without a blank"),
        (lambda f: f.assign(a=f.a[:25], b=f.b[25:]), "'y' on .* without a blank"),
        (lambda f: f.assign(a=[*f.a[:-1], "tall"]), "row 50.*column 'a': 'tall' is not a number"),
        (lambda f: f.assign(a=[np.inf, *f.a[1:]]), "row 1.*not a finite"),
        (lambda f: f * 1e200, "too large"),
    ],
)
def test_data_that_settles_no_fit_is_refused(change, words):
    with pytest.raises(DataError, match=words):
        fit(COLLIDER, change(noise()))


def test_shares_are_refused_as_weights():
    with pytest.raises(DataError, match=r"add up to 1\b"):
        fit(COLLIDER, noise(), weights=np.full(50, 0.02))


@pytest.mark.parametrize("blank", [False, True])
def test_an_exact_fit_has_variance_zero(blank):
    frame = noise().eval("y = 0.1 * a - 3 * b + c + 7")
    frame.loc[:5, "a"] = np.nan if blank else frame.a[:6]
    with pytest.warns(BnhullWarning, match="give 'y' exactly"):
        fitted = fit(COLLIDER, frame)
    assert equation(fitted, "y") == [*map(pytest.approx, [7, 0.1, -3, 1]), 0]
    assert fitted.intercept("a") == pytest.approx(noise().a.mean())


def test_blanks_in_a_leaf_leave_the_other_columns_whole():
    frame = noise(400).assign(y=lambda f: f.y.where(f.a < 0.5))
    fitted = fit(COLLIDER, frame)
    assert_allclose(equation(fitted, "y"), equation(fit(COLLIDER, frame.dropna()), "y"))
    assert_allclose(equation(fitted, "a"), [frame.a.mean(), frame.a.var()])


@pytest.mark.parametrize("rows", [60, 1500])
def test_em_reaches_a_peak_of_the_likelihood(rows):
    frame = frame_of(NETWORK, rows, 0.15)
    fitted, names = fit(NETWORK, frame), NETWORK.variables
    groups = [group.dropna(axis=1) for _, group in frame.groupby([frame[v].isna() for v in names])]
    groups = [([names.index(v) for v in group], group.to_numpy()) for group in groups]

    def log_likelihood(values):
        remaining, intercepts, coefficients, variances = iter(values), {}, {}, {}
        for v in names:
            intercepts[v], coefficients[v] = next(remaining), {p: next(remaining) for p in fitted.parents(v)}
            # Undo the correction that makes the variance unbiased: it counts the rows that show v.
            seen = frame[v].count()
            variances[v] = next(remaining) * (seen - len(coefficients[v]) - 1) / seen
        dense, total = Dense(GaussianNetwork(intercepts, coefficients, variances)), 0
        for at, block in groups:
            covariance, misses = dense.covariance[np.ix_(at, at)], (block - dense.mean[at]).T
            total -= (
                len(block) * np.linalg.slogdet(covariance)[1]
                + (misses * np.linalg.solve(covariance, misses)).sum()
            )
        return total / rows

    peak = np.array(numbers(fitted))
    slopes = [
        (log_likelihood(peak + step) - log_likelihood(peak - step)) / 2e-5
        for step in np.eye(len(peak)) * 1e-5
    ]
    assert_allclose(slopes, 0, atol=1e-4)


def test_em_heeds_its_limits():
    frame = frame_of(NETWORK, 500, 0.2)
    with pytest.warns(BnhullWarning, match="not converged after 2 steps"):
        fit(NETWORK.dag, frame, max_iterations=2)
    with pytest.raises(TooLargeError, match="rows with blanks"):
        fit(NETWORK.dag, frame, max_memory=10_000)


@pytest.mark.parametrize("name", ["ecoli70", "magic-irri"])
def test_predictions_equal_the_dense_means(name):
    network = repository.network(name)
    frame, dense = frame_of(network, 12, 0.4).iloc[[*range(12), 3, 0], 2:].assign(note="text"), Dense(network)
    frame.iloc[5, :-1] = np.nan
    for target in network.variables[::9]:
        rows = [row.drop(["note", target], errors="ignore").dropna().to_dict() for _, row in frame.iterrows()]
        assert_allclose(
            network.predict(frame, target), [dense.query([target], row)[0][0] for row in rows], atol=1e-9
        )


def test_predicting_from_odd_tables():
    network = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 1, "b": 1})
    assert network.predict({"a": [-999, 3], "b": ["not", "read"]}, "b", missing="-999").tolist() == [2, 6]
    assert network.predict({"a": []}, "b").shape == (0,)
    with pytest.warns(BnhullWarning, match="no column for any other"):
        assert network.predict({"other": [1, 2]}, "b").tolist() == [2, 2]
    with pytest.raises(bnhull.ModelError, match=r"row 2.*range"):
        network.predict({"a": [1, 1e308]}, "b")


def test_an_impossible_row_is_named():
    network = GaussianNetwork(
        dict.fromkeys("abcy", 0), {"b": {"a": 3}, "y": {"b": 1}}, {"a": 1, "b": 0, "c": 1, "y": 1}
    )
    data = {"a": [0.1, 1, 1], "b": [0.3, 4, None]}
    with pytest.raises(ImpossibleEvidenceError, match=r"row 2.*'b' has variance 0"):
        network.predict(data, "c")
    assert_allclose(network.predict(data, "y", on_impossible="nan"), [0.3, np.nan, 3])
