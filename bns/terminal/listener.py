"""Take the place of Snakemake's log on the terminal, as one of its logger plugins."""

import logging
from argparse import Namespace
from types import ModuleType

from snakemake.logging import logger
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

_NAME = "bns"


class Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.hear(record)
        except Exception:  # A fault in the display must not cost a run.
            self.handleError(record)

    def hear(self, record: logging.LogRecord) -> None:
        raise NotImplementedError

    def conclude(self, succeeded: bool) -> None:
        """After Snakemake has returned."""
        raise NotImplementedError

    def plug_in(self, options: Namespace, *, alone: bool) -> None:
        """If `alone`, Snakemake prints nothing itself. Its log file stays as it is.

        A plugin gets its records late, through a queue. By then a retry may have deleted the log that tells a
        failure's cause. So the plugin only claims the terminal, and puts this handler beside Snakemake's own.
        """
        listener = self

        class Plugin(LogHandlerBase):
            writes_to_stream = alone
            writes_to_file = has_filter = has_formatter = needs_rulegraph = False

            def __post_init__(self) -> None:
                logger.addHandler(listener)

            def emit(self, record: logging.LogRecord) -> None:
                pass

        module = ModuleType(_NAME)
        vars(module)["LogHandler"] = Plugin
        registry = LoggerPluginRegistry()
        registry.register_plugin(registry.module_prefix + _NAME, module)
        options.logger = [*options.logger, _NAME]


def as_notice(record: logging.LogRecord) -> str:
    """A warning or an error of Snakemake or an executor."""
    text = record.getMessage().strip()
    label = "error: " if record.levelno >= logging.ERROR else "warning: "
    return text if text.lower().startswith(label) else label + text
