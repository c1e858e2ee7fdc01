"""Snakemake finds `--executor dask` by this package's name."""

from ttswe.cluster.plugin import Executor, ExecutorSettings, common_settings

__all__ = ["Executor", "ExecutorSettings", "common_settings"]
