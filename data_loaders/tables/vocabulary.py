"""What a column's name hints at. A hint counts only where the values bear it out."""

import re
from dataclasses import dataclass

# Matched against a name's words, in lower case and without digits or brackets.
TIME = (
    r"(?:\w+ )?(?:time ?stamps?|stamp|date ?time|times?|date|zeit|temps|tiempo|tempo|datum)"
    r"(?: \w+)?"
)
MAYBE_TIME = (
    r"ts?(?: \w+)?|m?s|m?secs?|(?:milli|micro)?seconds?|millis|mins?|minutes?|hours?|elapsed.*"
    r"|latency|clock"
)
AXIS = (
    r"(?:\w+ )?(?:wave ?(?:length|number)s?|wl|lambda|nm|cm|freq\w*|k?hz|ppm|shift|m ?z|energy"
    r"|k?ev|depth|distance|position|angle|theta|wellen\w+)(?: \w+)?|x"
)
COUNTER = (
    r"(?:\w+ )?(?:index|idx|counter)|unnamed|(?:samples?|row|frame|packet|package|seq\w*)"
    r"(?: (?:no|nr|num\w*|count))?"
)
IDENTIFIER = (
    r"(?:\w+ )*(?:ids?|uid|identifier|(?:zip|post|postal|bar) ?code|zip|plz|fips|isbn|ean|ssn"
    r"|entrez|(?:gene|probe|user|subject|patient|sample)id)|id(?: \w+)+"
)
MAYBE_IDENTIFIER = (
    r"(?:\w+ )*(?:code|key|no|nr|number|serial|accession|phone)|subject|patient|participant"
    r"|gene|probe|station|sample|user|customer|account"
)
QUANTITY = (
    r"(?:\w+ )*(?:volume|vol|counts?|total|population|price|income|amount|sales|revenue|salary"
    r"|cap|area|size|length|weight|reads|cases|views)(?: \w+)*"
)
LABEL = r"(?:\w+ )?(?:labels?|class|category|group|cluster|batch|species|activity)"
MAYBE_TARGET = r"y|type|kind|grade"
TARGET = (
    r"(?:\w+ )?(?:target|outcome|response)(?: value| var\w*)?|labels?|class|y (?:true|train|test)"
)
MARKER = (
    r"(?:\w+ )?(?:markers?|triggers?|trig|events?|stim|sti|status|stimulus|epoch|trial"
    rf"|annotations?|condition|target|subject|session)(?: \w+)?|{LABEL}(?: \w+)?"
)
HOUSEKEEPING = (
    r"(?:\w+ )?(?:aux\w*|battery|batt|hsi|impedance)(?: \w+)*|not used|other"
    r"|(?:analog|digital) channel.*|head ?band ?on|validation indicator|sampl\w+ rate"
)
# With the largest value that each can have.
DATE_PARTS = {
    r"(?:\w+ )?(?:year|yr)|yy(?:yy)?|jahr|ann[ée]e|a[ñn]o": 2200,
    r"(?:\w+ )?(?:month|mnth)|mon?|monat|mois|mes|quarter|qtr|season": 12,
    r"(?:\w+ )?day(?: of \w+)?|dayof\w+|weekday|do[wy]|dd|dy|tag|jour|d[ií]a": 366,
    r"week(?: ?of ?year)?|woche": 53,
    r"hour(?: of day)?|hr|hh|stunde|heure|hora": 24,
    r"minute|second|sekunde": 60,
}
# These name lengths and minima too, so their values must also tick like a clock.
MAYBE_DATE_PART = r"mm|mn|mi|min|sec|ss|[mdhs]"
FRACTION = r"ms|msec|milli(?:s|seconds?)"
SENSOR = r"(?i)(?<![a-z])(?:aux|acc|gyr|mag|ppg|gsr|eda|hsi|resp|temp|batt)"


@dataclass(frozen=True)
class Name:
    text: str

    def says(self, *patterns: str) -> bool:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z](?:[a-z]|D\b))", " ", self.text)
        words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*?[)\]]", " ", spaced).lower()))
        return any(re.fullmatch(pattern, words) for pattern in patterns)

    @property
    def is_in_seconds(self) -> bool:
        return bool(re.search(r"(?i)[(\[] ?[mµu]?s(?:ec)? ?[)\]]", self.text))

    @property
    def is_y(self) -> bool:
        return self.text.lower() == "y"

    @property
    def family(self) -> str:
        """What "wl1" and "wl600" have in common, or "1100" and "1102.5"."""
        return re.sub(r"-?\d+(?:[.,]\d+)?", "0", self.text)
