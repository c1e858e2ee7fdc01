"""Snakemake finds `--logger ttswe` by this package's name."""

from ttswe.terminal.plugin import LogHandler, LogHandlerSettings

__all__ = ["LogHandler", "LogHandlerSettings"]
