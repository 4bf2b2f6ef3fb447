"""The kinds of file that interqos writes, and how each starts."""

from .output_files import Kind

IMPORTED = Kind("a scenario that `import` wrote", rb"# Imported from ")
REPORT = Kind("a report of interqos", rb"<!doctype html>.{0,200}<title>[^<]* \xc2\xb7 interqos</title>")
RESULTS = Kind("the results of `verify`", rb'\{\s*"version": \d+,\s*"scenario": "(?:[^"\\]|\\.)*",\s*"backend":')
DIAGRAMS = Kind("a drawing that `pcap` made", rb'<svg xmlns="[^"]*" role="img" [^>]*font-family="monospace"')
PLOT = Kind(
    "a plot of interqos",
    rb"\x89PNG.{0,100}Software\0Matplotlib|%PDF-1\.\d\n%\xac\xdc \xab\xba|<\?xml.{0,1000}<dc:title>Matplotlib",
)

COMPARISON = Kind("a table that `compare` wrote", rb"request,scheme,found,cost,delay ms,[^\n]*,set-up ms,path\r?\n")
WORKLOAD = Kind("a table that `workload` wrote", rb"scheme,requests,accepted,blocking,[^\n]*,stored_entries\r?\n")
TRIALS = Kind("a study's table of trials", rb"([^\n]*,)?seed,scheme[,\r]|\r\n\Z")
MEANS = Kind("a study's table of means", rb"sweep,measure,scheme,x,mean,")
CLAIMS = Kind("a study's table of claims", rb"\| claim \| paper \||[^\n]*; seed -?\d+[.;]")
MANIFEST = Kind("a study's manifest", rb'\{\s*"format": "interqos study manifest"')
JOURNAL = Kind("a journal of unfinished trials", rb'\n(\{|\Z)|\{"version": \d+, "job"')

# A pcap header, and then nothing or a first frame as we would have it.
SIMULATED_CAPTURE = Kind(
    "a capture that `route` wrote", rb"\x4d\x3c\xb2\xa1\x02\0\x04\0{9}\xff\xff\0\0\x01\0\0\0(\Z|.{16}\x02\0.{4}\x02\0)"
)
_PCAP = rb"(\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4).{20}"
_CONTROL_PORT = rb"(\x10\x5d|\x19\xfd|\x19\xe9)"  # 4189, 6653 or 6633
CONTROL_CAPTURE = Kind(
    "a lab's capture", _PCAP + rb"(.{0,53}\Z|.{28}\x08\0\x45.{8}\x06.{10}(..)?" + _CONTROL_PORT + b")"
)
