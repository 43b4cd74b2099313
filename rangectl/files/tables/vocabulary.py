"""The words of headings, in lower case, as patterns that a whole word must match.

A word that is missing here costs little: its column is then judged by its numbers alone.
"""

from rangectl.core.units import FREQUENCY

# Where a heading names several roles, the earliest counts.
ROLE_WORDS = {
    "ignore": r"index|idx|no|nr|n|row|point|sample|time|timestamp|zeit|date|datum|temp\w*|unnamed"
    r"|count|distance|id|ms|millis|elapsed|tiempo|время",
    "phase": r"phase\w*|phs|pha|ph|arg|c?ang_?(?=_?(?:deg|rad)\b)|fase|faza|фаза"
    r"|\w*(?:相位|位相)\w*",
    "re": "re|real|realteil|i",
    "im": "im|imag|imaginary|imaginärteil|q",
    "level": r"gain\w*|level|pegel|mag\w*|amp\w*|abs|power|pwr|rssi|rsrp|s[1-4][1-4]|signal|value"
    r"|messwert|gewinn|directivity|dir|volt\w*|field|response|loss|att(?:en\w*)?|dämpfung|db\w*"
    r"|co|cross|copol|xpol|tot|total|e|rx|niveau|nivel|ganancia|leistung|pattern|[lr]hcp|eirp"
    r"|r?e(?:theta|phi|total|θ|φ)|intensity|strength|pot[eê]ncia|potenza|puissance|ganho|guadagno"
    r"|уровень|мощность|амплитуда|усиление|дбм?|\w*(?:增益|幅度|功率|电平|利得|電力)\w*",
    "frequency": r"f|freq\w*|fréq\w*|frec\w*|frek\w*|\w*frequenz|[kmg]?hz|частота"
    r"|\w*(?:频率|周波数)",
    "elevation": r"el|elv|elev\w*|élévation|tilt|pitch|positionierer|alt|altitude|俯仰角?|仰角",
    "theta": r"theta|θ|th|t[eh]{1,2}ta|zenith?",
    "phi": "phi|φ|ϕ",
    "azimuth": r"az|az[iy]\w*|acimut|pan|yaw|turntable|dreh\w*|heading|bearing|азимут|方位角?",
    "angle": r"ang|angle\w*|[aáâ]ngulo|angolo|winkel\w*|pos\w*|rot\w*|deg\w*|grad|rad|radians?|°"
    r"|axis|roll|direction|grados|graus|gradi|hoek|vinkel|kąt|úhel|sudut|угол|град|\w*角度\w*",
}
# Whatever else its heading says, such a column is neither an axis nor a reading.
NEVER_READ = r"ratio|noise|snr|std\w*|sigma|uncertainty|v?swr|error|variance|speed|velocity"

UNIT_WORDS = (
    ("dBi", r"dbic?"),
    ("dBd", r"dbd"),
    ("dBm", r"dbm|дбм"),
    ("dB", r"db\w*|log\w*|дб"),
    ("rad", r"rad|radians?"),
    ("deg", r"°|deg\w*|grad|grados|graus|gradi|град"),
    ("power", r"[munµμ]?w|watts?"),
    ("field", r"[muµμ]?v|volts?"),
    ("linear", r"lin|linear"),
    *((unit, unit.lower()) for unit in FREQUENCY.factors),
)

REMARKS = r"note\w*|comment\w*|remark\w*|status|sense|time\w*|date|file\w*"
REPEATS = r"run|rep\w*|pass|trial|sweep|scan|sample|iter\w*|meas\w*|no|nr|n|index|idx|temp\w*"
SETTINGS = r"axis|range|limits?|span|start|stop|steps?|points|size"
UNWANTED = r"s(11|22)|return|tx|ref\w*|source|input|cross|xpol"  # levels, but not the pattern
VERTICAL, HORIZONTAL = r"p?v|vv|vpol|vert\w*", r"p?h|hh|hpol|hor\w*"
