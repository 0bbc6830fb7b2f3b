"""The start and end that the loopback servers share."""

import threading


class Serving:
    """Runs ``_server`` in a thread, and sets ``closing`` so that its handlers end."""

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()
