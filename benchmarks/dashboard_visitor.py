"""A dashboard visitor without a browser: it speaks Streamlit's WebSocket protocol itself."""

import json
import secrets
import time
from dataclasses import dataclass, field
from typing import Any

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

PATIENCE_S = 600
SLOWEST_POLL_S = 5  # Every page has a slower timer too, which only looks for changes in other tabs.


@dataclass
class Screen:
    """What one redraw sent, and how long it took from the request to the last message."""

    seconds: float = 0.0
    content: bytes = b""
    elements: list[tuple[str, Any]] = field(default_factory=list)
    poll: Any = None  # The fragment that a browser would keep asking for, while work is pending.

    def all(self, kind: str) -> list[Any]:
        """The elements of one kind, such as "button"."""
        return [element for found, element in self.elements if found == kind]

    def set(self, kind: str, label: str, **value: Any) -> WidgetState:
        """A new value for the widget with this label."""
        for widget in self.all(kind):
            if widget.label == label:
                return WidgetState(id=widget.id, **value)
        raise LookupError(f"no {kind} is labelled {label!r}; the page's errors: {self.errors()}")

    def press(self, label: str) -> WidgetState:
        """A click on the button with this label."""
        return self.set("button", label, trigger_value=True)

    def drag(self, kind: str, index: int, by_m: tuple[float, float]) -> WidgetState:
        """What the live map reports when one of its `users` or `uavs` is dragged."""
        (component,) = self.all("bidi_component")
        data = json.loads(component.json)
        at = data[kind][index]["at"]
        to = [round(start + step) for start, step in zip(at, by_m, strict=True)]
        edit = {"number": 1, "action": "move", "kind": kind, "index": index, "at": at, "to": to}
        report = {"edits": {"source": secrets.token_hex(4), "edits": [edit]}}
        return WidgetState(id=component.id, json_value=json.dumps(report))

    def errors(self) -> list[str]:
        """Uncaught exceptions, and messages shown as errors or warnings."""
        alerts = [a.body for a in self.all("alert") if a.format in (Alert.ERROR, Alert.WARNING)]
        return [exception.message for exception in self.all("exception")] + alerts


class Visitor:
    """One browser profile: it keeps its cookie over reloads."""

    def __init__(self, url: str) -> None:
        self._url, self._cookie = url, f"uavnoma_visitor={secrets.token_urlsafe(16)}"
        self._socket: Any = None
        self._page, self._query, self._page_hash = "", "", ""
        self.reload()

    def reload(self) -> None:
        """Start a new session."""
        self.close()
        self._socket = connect(
            f"{self._url.replace('http', 'ws', 1)}/_stcore/stream",
            additional_headers={"Cookie": self._cookie},
            proxy=None,
            max_size=None,
            open_timeout=PATIENCE_S,
            ping_interval=None,
        )

    def close(self) -> None:
        """Close the tab."""
        if self._socket is not None:
            self._socket.close()

    def open(self, page: str, query: str = "") -> Screen:
        """Go to a page."""
        self._page, self._query = "" if page == "Home" else page, query
        return self.act()

    def act(self, *widgets: WidgetState, fragment_id: str = "") -> Screen:
        """Change widgets, and wait for the redraw."""
        request = BackMsg()
        state = request.rerun_script
        state.page_name, state.query_string = self._page, self._query
        state.fragment_id, state.is_auto_rerun = fragment_id, bool(fragment_id)
        if fragment_id:  # Its rerun of the whole page finds the page by this alone.
            state.page_script_hash = self._page_hash
        state.context_info.url = f"{self._url}/{self._page}"
        state.widget_states.widgets.extend(widgets)
        started = time.perf_counter()
        self._socket.send(request.SerializeToString())
        screen = self._receive()
        screen.seconds = time.perf_counter() - started
        return screen

    def poll(self, screen: Screen) -> Screen:
        """Wait as a browser would, and ask for the part of the page that shows progress."""
        time.sleep(screen.poll.interval)
        update = self.act(fragment_id=screen.poll.fragment_id)
        if not update.all("heading"):  # Only the fragment was redrawn, so its timer goes on.
            update.poll = screen.poll
        return update

    def _receive(self) -> Screen:
        screen = Screen()
        while True:
            content = self._socket.recv(PATIENCE_S)
            screen.content += content
            message = ForwardMsg.FromString(content)
            if kind := message.delta.new_element.WhichOneof("type"):
                screen.elements.append((kind, getattr(message.delta.new_element, kind)))
            elif message.HasField("auto_rerun") and message.auto_rerun.interval < SLOWEST_POLL_S:
                screen.poll = message.auto_rerun
            elif message.HasField("navigation"):
                self._page_hash = message.navigation.page_script_hash
            elif message.HasField("script_finished"):
                if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    return screen
                screen.elements, screen.poll = [], None
