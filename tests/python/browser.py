"""Opens local pages in headless Chromium, over the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import subprocess
from pathlib import Path

DESKTOP, PHONE = 1280, 360
_PATIENCE = 120

# Boxes that leave the page or their parent, and those whose content is cut, spills or scrolls.
_OVERFLOWING = """(() => {
  document.querySelectorAll("input").forEach(each => { each.checked = true; });
  return [...document.querySelectorAll("body, body *")].filter(each => {
    const box = each.getBoundingClientRect(), around = each.parentElement.getBoundingClientRect();
    const outside = box.left < Math.max(around.left, 0) - 1
      || box.right > Math.min(around.right, document.documentElement.clientWidth) + 1;
    const spills = each instanceof HTMLElement && each.scrollWidth > each.clientWidth + 1;
    return box.width > 0 && (outside || spills);
  }).map(each => each.outerHTML.slice(0, 120));
})()"""


class Browser:
    def __init__(self, program, profile):
        theirs_in, self.commands = os.pipe()
        self.replies, theirs_out = os.pipe()
        options = ["--headless", "--remote-debugging-pipe", f"--user-data-dir={profile}"]
        options += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        options += ["--disable-gpu", "--disable-dev-shm-usage", "--hide-scrollbars"]
        # Chromium refuses to start its sandbox as root.
        options += ["--no-sandbox"] * (os.geteuid() == 0)
        # It reads from descriptor 3 and writes to 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *options]
        self.process = subprocess.Popen(
            command, stdin=theirs_in, stdout=theirs_out, stderr=subprocess.DEVNULL
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self.unread, self.events, self.session = b"", [], {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # Chromium quits when its commands end.
        os.close(self.commands)
        self.process.wait(_PATIENCE)
        os.close(self.replies)

    def _receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.replies], [], [], _PATIENCE)[0], "Chromium does not answer."
            piece = os.read(self.replies, 1 << 20)
            assert piece, "Chromium has quit."
            self.unread += piece
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        request = {"id": 1, "method": method, "params": params} | self.session
        os.write(self.commands, json.dumps(request).encode() + b"\0")
        while "id" not in (reply := self._receive()):
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def evaluate(self, script):
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"][
            "value"
        ]

    def _heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def resize(self, width):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def open(self, page):
        self.events.clear()
        loading = self.call("Page.navigate", url=Path(page).resolve().as_uri())
        assert "errorText" not in loading, loading
        while not self._heard("Page.loadEventFired"):
            self._receive()

    def faults(self, page):
        """The page's errors, its requests for anything else, and what overflows at each width."""
        self.open(page)
        found = {}
        for width in (DESKTOP, 720, PHONE):
            self.resize(width)
            found[f"overflow at {width}"] = self.evaluate(_OVERFLOWING)
        urls = [each["request"]["url"] for each in self._heard("Network.requestWillBeSent")]
        own = ("data:", Path(page).resolve().as_uri())
        found["requests"] = [url for url in urls if not url.startswith(own)]
        found["errors"] = [
            *(each["entry"]["text"] for each in self._heard("Log.entryAdded")),
            *self._heard("Runtime.exceptionThrown"),
            *self._heard("Runtime.consoleAPICalled"),
        ]
        return {kind: faults for kind, faults in found.items() if faults}

    def screenshot(self, width, height):
        """The top of the open page, as PNG."""
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        shot = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(shot["data"])

    def pdf(self):
        """The open page as it is printed."""
        return base64.b64decode(self.call("Page.printToPDF")["data"])
