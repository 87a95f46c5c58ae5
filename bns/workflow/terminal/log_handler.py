"""Receive Snakemake's events, and take the place of its log on the terminal."""

import logging
from argparse import Namespace
from types import ModuleType

from snakemake.logging import logger
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

_NAME = "bns"


class EventHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.on_record(record)
        except Exception:  # A fault in the display must not cost a run.
            self.handleError(record)

    def on_record(self, record: logging.LogRecord) -> None:
        raise NotImplementedError

    def install(self, options: Namespace, *, replaces_log: bool) -> None:
        """Register as a logger plugin. With `replaces_log`, Snakemake prints nothing itself, but keeps its log file.

        A plugin gets its records late, through a queue. By then a retry may have deleted the log that tells a
        failure's cause. So the plugin only claims the terminal, and adds this handler to Snakemake's logger.
        """
        handler = self

        class Plugin(LogHandlerBase):
            writes_to_stream = replaces_log
            writes_to_file = has_filter = has_formatter = needs_rulegraph = False

            def __post_init__(self) -> None:
                logger.addHandler(handler)

            def emit(self, record: logging.LogRecord) -> None:
                pass

        module = ModuleType(_NAME)
        vars(module)["LogHandler"] = Plugin
        registry = LoggerPluginRegistry()
        registry.register_plugin(registry.module_prefix + _NAME, module)
        options.logger = [*options.logger, _NAME]


def labelled(record: logging.LogRecord) -> str:
    """Return a warning or an error of Snakemake or of an executor as a line for the terminal."""
    return f"{'error' if record.levelno >= logging.ERROR else 'warning'}: {record.getMessage().strip()}"
