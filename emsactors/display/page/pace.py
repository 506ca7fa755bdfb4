"""Keeps Mesa's play thread from running ahead of the browser."""

from threading import Event, Thread, current_thread

MOST_UNSEEN = 3


class Pace:
    """Frames do not pile up in a slow browser, and a hidden or lost tab costs no work."""

    def __init__(self, patience_s: float = 2.0) -> None:
        self._patience_s = patience_s
        self._listener = current_thread()  # the thread that takes the browser's messages
        self._player: Thread | None = None
        self._retired: Thread | None = None
        self._seen = 0
        self._news = Event()
        self.closed = False

    def saw(self, frame: int) -> None:
        self._listener, self._seen = current_thread(), frame
        self._news.set()

    def close(self) -> None:
        self.closed = True
        self._news.set()

    def reset(self) -> None:
        """Mesa's play thread takes one more step after Reset, which must not count."""
        self._retired = self._player

    @property
    def playing(self) -> bool:
        """Whether this thread is Mesa's play thread, as against a press of Step."""
        return current_thread() is not self._listener

    def allows(self, frame: int) -> bool:
        """Whether this thread may step on from that frame. The Step button always may."""
        if not self.playing:
            return True
        self._player = current_thread()
        self._news.clear()
        if frame - self._seen >= MOST_UNSEEN and not self.closed:
            self._news.wait(self._patience_s)
        return self._player is not self._retired and frame - self._seen < MOST_UNSEEN
