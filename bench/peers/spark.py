"""
PCA, NMF, CX and ALS on Spark, as in Gittens et al. (2016): load the rows, cache them, compute, and save.
Rows stay in the JVM wherever MLlib has the routine. It has no Gramian product with a block, so CX runs in NumPy.
"""

import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import steps
from common import parser, peak_memory, save
from pyspark.sql import SparkSession

TOLERANCE = 1e-8
BLOCK_BYTES = 1 << 22

seconds = {}


@contextmanager
def phase(name):
    start = time.perf_counter()
    yield
    seconds[name] = time.perf_counter() - start


def start_session(options):
    os.environ["PYSPARK_PYTHON"] = sys.executable
    memory = f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') // 3 >> 20}m"
    options.events.mkdir(exist_ok=True)
    settings = {
        "spark.driver.memory": memory,
        "spark.executor.memory": memory,
        "spark.driver.maxResultSize": 0,
        "spark.driver.extraJavaOptions": "-XX:+UseParallelGC -Xms2g",
        "spark.executorEnv.OPENBLAS_NUM_THREADS": 1,
        "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
        "spark.rdd.compress": False,
        "spark.locality.wait": "120s",
        "spark.sql.files.maxPartitionBytes": "32m",
        # A batch of the default 4,096 wide rows does not fit in any cache.
        "spark.sql.parquet.columnarReaderBatchSize": 128,
        "spark.ui.enabled": False,
        "spark.eventLog.enabled": True,
        "spark.eventLog.compress": False,
        "spark.eventLog.rolling.enabled": False,
        "spark.eventLog.dir": options.events.as_uri(),
    }
    if options.master.startswith("local"):
        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    return SparkSession.builder.master(options.master).config(map=settings).getOrCreate()


def read_rows(spark, path, partitions=None):
    """An RDD of vectors in the JVM."""
    from pyspark.mllib.linalg import VectorUDT
    from pyspark.sql.types import StructType

    frame = spark.read.schema(StructType().add("row", VectorUDT())).parquet(str(path))
    frame = frame.coalesce(partitions) if partitions else frame
    return mllib(spark).api.python.PythonMLLibAPI().createRowMatrix(frame._jdf, 0, 0).rows()


def mllib(spark):
    return spark._jvm.org.apache.spark.mllib


def cached(rdd):
    rdd.cache().count()
    return rdd


def to_numpy(value):
    """A local MLlib matrix or vector."""
    from pyspark import SparkContext
    from pyspark.mllib.common import _java2py

    return _java2py(SparkContext._active_spark_context, value).toArray()


def pca(spark, options):
    with phase("read"):
        rows = cached(read_rows(spark, options.input, spark.sparkContext.defaultParallelism))
    with phase("compute"):
        scaler = mllib(spark).feature.StandardScaler(True, False).fit(rows)
        a = mllib(spark).linalg.distributed.RowMatrix(scaler.transform(rows).cache())
        svd = a.computeSVD(options.k, True, 1e-9, 1000, TOLERANCE, "auto")
        u = cached(svd.U().rows())
    u.saveAsObjectFile(str(options.out / "u"))
    arrays = {"components": to_numpy(svd.V()).T, "mean": to_numpy(scaler.mean())}
    return arrays, {"singularValues": to_numpy(svd.s())}


def nmf(spark, options):
    from pyspark.mllib.common import _py2java
    from pyspark.mllib.linalg import DenseMatrix

    with phase("read"):
        a = mllib(spark).linalg.distributed.RowMatrix(cached(read_rows(spark, options.input)))
    with phase("compute"):
        r = to_numpy(a.tallSkinnyQR(False).R())
        h, summary = steps.xray(r, to_numpy(a.computeColumnSummaryStatistics().normL1()), options.k)
        selection = DenseMatrix(r.shape[1], options.k, np.eye(r.shape[1])[summary["selectedColumns"]].ravel())
        w = cached(a.multiply(_py2java(spark.sparkContext, selection)).rows())
    w.saveAsObjectFile(str(options.out / "w"))
    return {"h": h}, summary


def cx(spark, options):
    """Each task reads its own rows of the .npy file, as H5Spark does for the paper."""
    path, context = str(options.input), spark.sparkContext
    rows, cols = np.load(path, mmap_mode="r").shape
    step = max(1, BLOCK_BYTES // (8 * cols))

    def read(first):
        return np.array(np.load(path, mmap_mode="r")[first : first + step], np.float64)

    def gramian(basis):
        shared = context.broadcast(basis)
        return blocks.map(lambda a: (shared.value @ a.T) @ a).reduce(np.add)

    def pick(columns):
        arrays["c"] = np.vstack(blocks.map(lambda a: a[:, columns]).collect())
        t = np.linalg.qr(arrays["c"], mode="r")
        inverse = np.linalg.pinv(t)
        return t, blocks.map(lambda a: (a[:, columns] @ inverse).T @ a).reduce(np.add)

    with phase("read"):
        blocks = context.parallelize(range(0, rows, step), context.defaultParallelism).map(read).cache()
        squares = blocks.map(lambda a: np.vdot(a, a)).sum()
    with phase("compute"):
        arrays = {}
        factors, summary = steps.cx(cols, options.k, squares, gramian, pick)
    return arrays | factors, summary


def als(spark, options):
    """MLlib's ALS has no biases, so the mean is taken out first, and the factors learn the rest."""
    from pyspark.ml.recommendation import ALS
    from pyspark.sql import functions as sql

    cores = spark.sparkContext.defaultParallelism
    spark.conf.set("spark.sql.shuffle.partitions", cores)
    with phase("read"):
        schema = "user INT, item INT, rating FLOAT"
        train, test = (spark.read.csv(str(path), schema, header=True).cache() for path in (options.input, options.test))
        (mean,) = train.agg(sql.avg("rating")).first()
    with phase("compute"):
        learner = ALS(rank=options.k, maxIter=options.max_iter, regParam=options.penalty, seed=0).setNumBlocks(cores)
        model = learner.fit(train.withColumn("rating", train.rating - mean))
        error = sql.nanvl("prediction", sql.lit(0)) + mean - sql.col("rating")
        (rmse,) = model.transform(test).agg(sql.sqrt(sql.avg(error * error))).first()
    model.save(str(options.out / "model"))
    return {}, {"testRmse": rmse}


def implicit(spark, options):
    """MLlib's ALS on who rated what. It multiplies the penalty by each row's number of pairs."""
    from pyspark.ml.recommendation import ALS
    from pyspark.sql.functions import lit

    cores = spark.sparkContext.defaultParallelism
    spark.conf.set("spark.sql.shuffle.partitions", cores)
    with phase("compute"):
        pairs = spark.read.csv(str(options.input), "user INT, item INT, rating FLOAT", header=True)
        learner = ALS(rank=options.k, maxIter=options.max_iter, regParam=options.penalty, seed=0)
        model = (
            learner.setImplicitPrefs(True)
            .setAlpha(options.alpha)
            .setNumBlocks(cores)
            .fit(pairs.withColumn("rating", lit(1.0)))
        )
    model.save(str(options.out / "model"))

    start = time.perf_counter()
    from implicit_als import measure

    summary = measure(*(read_factors(options.out / "model" / f"{side}Factors") for side in ("user", "item")), options)
    return {}, summary | {"measuring": time.perf_counter() - start}


def read_factors(folder):
    """A row for each id up to the largest."""
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(folder)
    ids, rows = table["id"].to_numpy(), np.stack(table["features"].to_numpy())
    factors = np.zeros((ids.max() + 1, rows.shape[1]), "f4")
    factors[ids] = rows
    return factors


def main(options, job):
    spark = start_session(options)
    arrays, summary = job(spark, options)
    context = spark.sparkContext
    summary |= {
        "seconds": seconds,
        "blas": spark._jvm.dev.ludovic.netlib.blas.BLAS.getInstance().getClass().getSimpleName(),
        "peakMemory": peak_memory(spark._jvm.ProcessHandle.current().pid()),
        "ranks": context.defaultParallelism,
        "version": spark.version,
        "eventLog": str(options.events / context.applicationId),
    }
    spark.stop()
    save(options.out, arrays, **summary)


if __name__ == "__main__":
    jobs = {"pca": pca, "nmf": nmf, "cx": cx, "als": als, "implicit": implicit}
    arguments = parser(*jobs)
    arguments.add_argument("--master", required=True)
    arguments.add_argument("--events", type=Path, required=True)
    arguments.add_argument("--test")
    arguments.add_argument("--max-iter", type=int)
    arguments.add_argument("--penalty", type=float)
    arguments.add_argument("--alpha", type=float)
    given = arguments.parse_args()
    main(given, jobs[given.job])
