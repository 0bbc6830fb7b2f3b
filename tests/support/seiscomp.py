"""A stand-in for scdispatch, scevent, scalert and scxmldump, with one located event.

It keeps the rules that were seen on SeisComP 7.2.3. Each object of a file is a message of its own.
"""

from pathlib import Path

from lxml import etree

_RANKS = {"final": 3, "reviewed": 2, "confirmed": 1, "rejected": -1}


def _status(element):
    return element.findtext("{*}evaluationStatus")


class SeisComP:
    """`run` takes the place of ``run_command``."""

    def __init__(self, event_id, origin_id):
        self.event_id, self.located, self.origin = event_id, origin_id, origin_id
        self.mechanism, self.magnitude, self.prefers_mw = "", "locator", False
        self.objects, self.attached, self.journal = {}, [], []
        self.alarms = self.errors = 0
        self.scevent_is_up = True

    def run(self, words, values, timeout_s):
        if words[0] == "scxmldump":
            return self.dump(values["id"])
        root = etree.fromstring(Path(values["scml"]).read_bytes())
        for entry in root.iter("{*}entry"):
            assert words[-4:] == ["-O", "add", "--routingtable", "JournalEntry:EVENT"]
            self.order(entry)
        for element in root.iterfind("{*}EventParameters/*"):
            self.store(element, words[words.index("-O") + 1])
        return b""

    def dump(self, event_id):
        event = (
            f'<event publicID="{event_id}"><preferredMagnitudeID>{self.magnitude}'
            f"</preferredMagnitudeID><preferredFocalMechanismID>{self.mechanism}"
            "</preferredFocalMechanismID></event>"
        ) * (event_id == self.event_id)
        return f"<seiscomp><EventParameters>{event}</EventParameters></seiscomp>".encode()

    def store(self, element, operation):
        name = element.get("publicID")
        known = self.objects.get(name)
        self.errors += operation == "add" and known is not None
        is_same = known is not None and etree.tostring(known) == etree.tostring(element)
        self.objects[name] = element
        if (operation == "merge" and is_same) or not self.scevent_is_up:
            return
        if element.tag.endswith("origin"):
            self.alarms += _status(element) == "preliminary"
            if _RANKS.get(_status(element), 0) > 0 and self.prefers_mw:
                self.origin = name
        elif element.findtext("{*}triggeringOriginID") == self.located:
            self.attach(name)

    def attach(self, name):
        self.attached += [name] * (name not in self.attached)
        if self.mechanism != "analyst":
            live = [one for one in self.attached if _status(self.objects[one]) != "rejected"]
            self.mechanism = live[-1] if live else self.attached[0]
            self.magnitude = "locator"  # the mechanism arrives before its tensor

    def order(self, entry):
        assert entry.findtext("{*}objectID") == self.event_id
        self.journal.append(order := (entry.get("action"), entry.get("parameters")))
        if order == ("EvPrefFocMecID", ""):
            self.mechanism = ""
        elif order == ("EvPrefMw", "true"):
            self.prefers_mw = True
            self.magnitude = self.objects[self.mechanism].findtext(".//{*}momentMagnitudeID")
