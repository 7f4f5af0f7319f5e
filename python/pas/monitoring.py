"""The live monitor's block."""

from collections import deque
from typing import Any

import pmt
from gnuradio import gr

from . import _arguments


class monitor(gr.basic_block):
    """Shows the messages of an estimator (port ``model``) and of probes (port ``rates``) in Qt.

    Messages are only queued here, and drawn ten times a second, so the stream never waits.
    Make the ``QApplication`` first, and put ``qwidget()`` in a layout.

    Args:
        threshold: the ABC rate that the FEC code needs.
        history: how many windows the rate plot spans.
    """

    def __init__(self, threshold: float = 0.85, history: int = 200, title: str = "") -> None:
        super().__init__(name="pas_monitor", in_sig=None, out_sig=None)
        history = _arguments.whole(history, "history", 2, 100_000)
        try:
            from .monitor_widget import MonitorWidget
        except ImportError as error:
            raise ImportError(
                f"the monitor needs PyQt5 and pyqtgraph (apt install python3-pyqtgraph): {error}"
            ) from error

        self._models: deque[Any] = deque(maxlen=1)
        self._rates: deque[Any] = deque(maxlen=2 * history)
        self._widget = MonitorWidget(self._models, self._rates, history, title, self.logger.warn)
        self.set_threshold(threshold)
        for port, handler in (("model", self._queue_model), ("rates", self._queue_rates)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def _queue_model(self, message: Any) -> None:
        self._models.append(message)

    def _queue_rates(self, message: Any) -> None:
        self._rates.append(message)

    def qwidget(self) -> Any:
        """The ``QWidget``."""
        return self._widget

    def set_threshold(self, threshold: float) -> None:
        if not 0 <= _arguments.real(threshold, "threshold") <= 1:
            raise ValueError(f"threshold is an ABC rate, from 0 to 1, not {threshold}")
        self._widget.threshold = float(threshold)
