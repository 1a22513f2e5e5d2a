"""The ECG sample on one synthetic signal, written in the layouts of real recorders."""

import json
import math
import random
import struct
from dataclasses import dataclass
from pathlib import Path

import pytest
from ecg_support import (
    AT_250,
    COUNTS,
    NORMAL,
    OTHER,
    Signal,
    benchmark,
    ecg,
    expected,
    lines,
    output,
    steady,
    table,
)
from harness import ROOT, conicon

READER = ROOT / "tests" / "fixtures" / "ecg_reader.icn"
MICROVOLTS = [5 * count for count in COUNTS]
IN_TURN = table("time,channel,value\n", "{t},1,{other}\n{t},2,{n}")
GAP = range(315, 335)  # between two beats, where the signal is flat


@dataclass
class Case:
    """A file, and what reading it must give. With no rate, it must be assumed."""

    content: str | bytes
    hz: float | None = 250
    options: tuple = ()
    warning: str = ""
    header: str = ""  # of a WFDB record


def commas(text):
    return text.replace(".", ",")


def in_rows(values, width, separator=" "):
    starts = range(0, len(values), width)
    return lines(separator.join(map(str, values[i : i + width])) for i in starts)


def timed(heading, time_of, row="{time},{mv}"):
    return heading + lines(row.format(time=time_of(i), mv=n / 200) for i, n in enumerate(COUNTS))


def time_of_day(seconds):
    minutes, rest = divmod(seconds % 86400, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}"


def gapped(text, mark, **more):
    """`mark` is a format over the row's index and time."""
    rows = text.splitlines()
    first = len(rows) - len(COUNTS)
    for i in GAP:
        rows[first + i] = mark.format(i=i, t=i / 250)
    return Case(lines(rows), warning=f"missing, first at index {GAP.start}", **more)


def apple(rate, lead, unit, row="{uv}.000", decimal="."):
    heading = (
        'Name,Test\nDate of Birth,"Jan 2, 1980"\nRecorded Date,2024-03-01 10:15:00 +0100\n'
        f'Symptoms,\nSoftware Version,2\nDevice,"Watch6,7"\n{rate}\n\n\n{lead}\n{unit}\n\n'
    )
    return heading + table("", row).replace(".", decimal)


def opensignals(sensors, row):
    labels = [f"A{n + 1}" for n in range(len(sensors))]
    device = {
        "sensor": sensors,
        "device name": "20:16:02:26:60:88",
        "column": ["nSeq", "I1", "I2", "O1", "O2", *labels],
        "sync interval": 2,
        "time": "7:3:47.29",
        "sampling rate": 1000,
        "label": labels,
        "resolution": [4, 1, 1, 1, 1] + [10] * len(sensors),
    }
    heading = f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n"
    pairs = enumerate(zip(COUNTS, OTHER, strict=True))
    return heading + lines(
        f"{i % 16}\t1\t1\t0\t0\t{row.format(n=n, other=other)}\t" for i, (n, other) in pairs
    )


def edf(signals, size=2):
    """`signals` has (name, unit, samples). Each data record lasts a tenth of a second."""

    def fields(width, values):
        return b"".join(str(value).encode().ljust(width) for value in values)

    count, records = len(signals), len(COUNTS) // 25
    header = (b"0       " if size == 2 else b"\xffBIOSEMI") + fields(80, "XX")
    header += fields(8, ["01.03.24", "10.15.00", 256 * (count + 1)]) + fields(44, [""])
    header += fields(8, [records, 0.1]) + fields(4, [count])
    header += fields(16, [name for name, _, _ in signals]) + fields(80, [""] * count)
    header += fields(8, [unit for _, unit, _ in signals])
    for value in (-5000, 5000, -1000, 1000):
        header += fields(8, [value] * count)
    header += fields(80, [""] * count) + fields(8, [25] * count) + fields(32, [""] * count)
    return header + b"".join(
        sample.to_bytes(size, "little", signed=True)
        for record in range(records)
        for _, _, samples in signals
        for sample in samples[25 * record : 25 * record + 25]
    )


def record(*signals, form=16, pack=lambda n: struct.pack("<h", n)):
    """`signals` has the gain, name and samples of each."""
    header = f"{len(signals)} 250 {len(COUNTS)}\n"
    header += lines(f"FILE {form} {gain} 16 0 0 0 0 {name}" for gain, name, _ in signals)
    frames = zip(*(samples for _, _, samples in signals), strict=True)
    return Case(b"".join(pack(value) for frame in frames for value in frame), header=header)


_jitter = random.Random(1)
PACKETS = [MICROVOLTS[i : i + 25] for i in range(0, len(COUNTS), 25)]
STATED_RATES = [
    "# Sampling Rate (Hz):= 250.00",
    "# fs=250",
    "Örnekleme hızı;250",
    "Samplingsfrekvens,250",
    "# Näytteenottotaajuus: 250",
    "# Częstotliwość próbkowania: 250",
    "# 250 muestras por segundo",
    "# 250 Werte/s, 960 Bytes/s, 25 mm/s",
    "# Acquisition: 0.25 kS/s",
    "# Шаг: 4 мс",
    "# Sampling interval: 1/250 s",
    "# lead II, sampled at 250Hz",
    "# 250 samples per second, 12 bit",
    "% Sample Rate = 0.25 kHz",
    "250 Hz",
    "# 250 Hz, 100 Hz low-pass",
    "Samples per second: 250",
    "Fréquence : 250",
    "Heart rate: 72\nMains: 60 Hz\nFilter: 0.5 - 150 Hz\nFrequency: 250",
    "Bandwidth 0.05-100 Hz\nNumber of samples: 975\nSampling frequency;250",
    "Age,50\nHR,72\nPR,160\nQRS,90\nQT,400\nQTc,420\nP axis,40\nsample_rate,250",
    "# ACC sample rate: 52 Hz\n# ECG sample rate: 250 Hz",
    "# Abtastintervall: 4 ms",
    "# dt = .004",
    "# Delta_X\t4.0E-3",
    "# 采样率：250",
]

CASES = {
    # Watches and handheld recorders.
    "Apple": Case(apple("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV"), 512),
    "Apple, German": Case(
        apple('Messrate,"511,422 Hertz"', "Ableitung,Ableitung I", "Einheit,µV", decimal=","),
        511.422,
    ),
    "Apple, French": Case(
        apple(
            "Fréquence d’échantillonnage,512\u00a0hertz",
            "Dérivation,Dérivation I",
            "Unité,µV",
            '"{uv}.0"',
            ",",
        ),
        512,
    ),
    "Apple, Russian": Case(
        apple("Частота,512 герц", "Отведение,Отведение I", "Единица,мкВ", decimal=","), 512
    ),
    "Apple, Japanese": Case(apple("サンプルレート,512ヘルツ", "誘導,第I誘導", "単位,μV"), 512),
    "Apple, Finnish": Case(apple("Näytetaajuus,512 hertsiä", "Kytkentä,I", "Yksikkö,µV"), 512),
    "Apple, saved by a spreadsheet": Case(
        apple("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", "{uv},").encode("cp1252"), 512
    ),
    "Samsung": Case(
        table("Average heart rate,72\nSample rate,500.000 Hz\n\nLead,Lead I\nUnit,mV\n", "{mv}"),
        500,
    ),
    "settings above a clock": Case(table("Lead,Lead I\nUnit,uV\n", "{t},{uv}")),
    "Withings": Case(
        f'date,frequency,duration,wearposition,signal\n"2024-03-01 10:15:00",300,30,1,"{COUNTS}"\n',
        300,
    ),
    "Fitbit, the second reading": Case(
        "reading_id,heart_rate,waveform_samples\n"
        + lines(f"a1,72,[{'  '.join(map(str, values))}]" for values in (OTHER, COUNTS)),
        None,
        ("--row", "2"),
    ),
    "Fitbit, JSON": Case(
        json.dumps(
            {
                "averageHeartRate": 70,
                "waveformSamples": [10 * count for count in COUNTS],
                "samplingFrequencyHz": "250",
                "scalingFactor": 2000,
            }
        )
    ),
    "Kardia, JSON": Case(
        json.dumps(
            {"frequency": 300, "mainsFrequency": 60, "data": {"leadI": OTHER, "leadII": COUNTS}},
            indent=2,
        ),
        300,
    ),
    "EDF": Case(edf([("ABP", "mmHg", OTHER), ("ECG II", "uV", COUNTS)])),
    "BDF": Case(edf([("Fp1", "uV", OTHER), ("EKG", "uV", COUNTS)], 3)),
    "a JSON list": Case(json.dumps(COUNTS), None),
    "JSON objects": Case(json.dumps([{"t": i / 250, "ecg": n} for i, n in enumerate(COUNTS)])),
    "JSON rows": Case(json.dumps({"data": [[i / 250, n] for i, n in enumerate(COUNTS)]})),
    # Chest straps and research sensors.
    "Polar Sensor Logger": Case(
        "Phone timestamp;sensor timestamp [ns];ecg [uV]\n"
        + lines(
            f"2024-03-01T{time_of_day(i // 73 * 0.6)};{6 * 10**17 + i * 10**9 // 130};{uv}"
            for i, uv in enumerate(MICROVOLTS)
        ),
        130,
    ),
    "Polar, with a pulse in some rows": Case(
        timed(
            "time,ecg,hr,rr,marker\n", lambda i: 17 * 10**17 + i * 10**9 // 130, "{time},{mv}"
        ).replace(",1.2\n", ",1.2,75,800\n"),
        130,
    ),
    "Movesense, JSON": Case(
        json.dumps([{"Timestamp": 100 * i, "samples_uV": p} for i, p in enumerate(PACKETS)])
    ),
    "a packet in each row": Case(
        lines(f"{100 * i}," + ",".join(str(uv // 5) for uv in p) for i, p in enumerate(PACKETS)),
        options=("--row", "all"),
    ),
    "Shimmer": Case(
        table(
            '"sep=\\t"\nS_Timestamp_Unix_CAL\tS_ECG_EMG_Status1_CAL\tS_ECG_LA-RA_24BIT_CAL\t'
            "S_ECG_LL-RA_24BIT_CAL\t\nms\tno_units\tuV\tuV\t\n",
            "170000{ms:07}.5\t128\t{other}\t{uv}\t",
        )
    ),
    "OpenSignals": Case(opensignals(["EDA", "ECG"], "{other}\t{n}"), 1000),
    "OpenSignals, no sensor named": Case(opensignals(["RAW"], "{n}"), 1000),
    "OpenSignals, by column": Case(
        opensignals(["ECG", "ECG"], "{other}\t{n}"), 1000, ("--column", "A2")
    ),
    "BioSPPy": Case(
        table("# Sampling Rate (Hz):= 1000.00\n# Labels:= Resp\tECG\n", "{other}.0\t{mv}"), 1000
    ),
    # Laboratory programs.
    "PhysioBank ATM": Case(
        table("'sample interval','ABP','ii'\n'0.00277778 sec','mmHg','mV'\n", "{i},{other},{mv}"),
        360,
    ),
    "rdsamp": Case(
        table(
            "   Elapsed time\t     V5\t   MLII\n      (seconds)\t   (mV)\t   (mV)\n",
            "{t:15.3f}\t{other:7}\t{mv:7.3f}",
        )
    ),
    "rdsamp, with dates": Case(
        table(
            "Time and date\tECG\n(hh:mm:ss.mmm dd/mm/yyyy)\t(mV)\n",
            "[10:15:{t:06.3f} 01/03/2024]\t{mv}",
        )
    ),
    "rdsamp, raw": Case(
        table("       sample #\t   MLII\t     V5\n", "{i:15}\t{n:7}\t{other:7}"), None
    ),
    "Biopac": Case(
        table(
            "rest.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG (.5 - 150 Hz)\nVolts\n"
            "sec\tCH1\tCH2\t\n\t975\t975\t\n",
            "{t}\t{other}\t{v:.6f}\t",
        )
    ),
    "Biopac, no clock": Case(
        table(
            "rest.acq\n4 msec/sample\n2 channels\nPulse\nVolts\nEKG\nmV\nCH1,CH2,\n975,975,\n",
            "{other},{mv},",
        )
    ),
    "LabChart": Case(
        commas(
            table(
                "Interval=\t0.004 s\nExcelDateTime=\t4.5e+004\t1/3/2024 10:15:00\nDateFormat=\t\n"
                "ChannelTitle=\tBP\tChannel 2\nRange=\t10.000 V\t2.000 mV\nUnitName=\tmmHg\tV\n"
                "TopValue=\t200\t*\n",
                "{t}\t{other}\t{v:.6f}",
            ).replace("\n0.008", "\t#* lying down\n0.008")
        )
    ),
    "LabChart, no clock": Case(
        table("Interval=\t4 ms\nChannelTitle=\tPulse\tECG\nRange=\t10 V\t2 mV\n", "{other}\t{mv}")
    ),
    "dashes for units": Case(table("millis;ecg\n-;-\n", "{ms};{mv}")),
    "a closing separator": Case(table("Rate,250 Hz,\nUnit,uV,\n", "{uv}.000,")),
    "NumPy": Case(table("# time resp ecg\n", "{t:.18e} {other:.18e} {mv:.18e}")),
    "pandas": Case(table(",0\n", "{i},{mv}"), None),
    "R": Case(table('"time" "ecg"\n', '"{i}" {t} {mv}')),
    "units after spaces": Case(table("Time (ms) ECG (uV)\n", "{ms} {uv}")),
    "a column of rates": Case(table("fs,ecg\n", "250,{n}")),
    "a stated gain": Case(table("# fs: 250\n# gain: 1000 adu/mV\n", "{uv}")),
    "a stated resolution": Case(table("# fs: 250\n# 1 µV/LSB\n", "{uv}")),
    "an option outranks the file": Case(table("# fs: 500\n", "{n}"), options=AT_250),
    # Serial logs.
    "a serial monitor": Case(
        timed(
            "10:14:59.000 -> Ready\n",
            lambda i: time_of_day(36900 + i // 8 * 0.032),
            "{time} -> {mv}",
        )
    ),
    "a serial plotter": Case(table("Starting...\n", "bpm:72,ECG:{n}"), None),
    "labels with units": Case(table("", "t = {ms} ECG = {uv} uV")),
    "a log that starts in a row": Case(table("12\n", "{ms},{n}"), warning="line 1 is only the end"),
    "a log that starts with the leads off": Case(
        lines(["!"] * 20 + [f"{4 * i},{n}" for i, n in enumerate(COUNTS)][20:]),
        warning="missing, first at index 0",
    ),
    # Clocks.
    "millis": Case(table("millis;ecg\n", "{ms};{mv}")),
    "micros, no heading": Case(timed("", lambda i: 4000 * i + _jitter.randrange(40))),
    "milliseconds since 1970": Case(timed("time,ecg\n", lambda i: 17 * 10**11 + i), 1000),
    "milliseconds, rounded": Case(timed("Zeit [ms],EKG\n", lambda i: round(i / 0.6)), 600),
    "minutes": Case(timed("min,ECG\n", lambda i: i / 15000)),
    "whole seconds": Case(timed("timestamp,ecg\n", lambda i: 1700000000 + (i + 99) // 250)),
    "a time for each packet": Case(timed("time,ecg\n", lambda i: "" if i % 10 else 4 * i)),
    "a date and a time": Case(table("", "2024-03-01 10:15:{t:06.3f} {n}")),
    "midnight": Case(timed("time,ecg\n", lambda i: time_of_day(86399.5 + i / 250))),
    "Chinese names": Case(table("时间,呼吸,心电\n", "{t},{other},{mv}")),
    "a counter with a stated rate": Case(table("# 250 Hz\nTime,ECG\n", "{i},{mv}")),
    "an early jump": Case(
        timed("t,ecg\n", lambda i: i / 250 + 7 * (i >= 5)),
        warning="line 7: the clock jumps by 7004",
    ),
    "a clock that starts again": Case(
        timed("ms,ecg\n", lambda i: 4 * (i % 600)), warning="line 602: the clock jumps by -2396"
    ),
    # Gaps.
    **{
        f"a gap marked {mark}": gapped(lines(COUNTS), mark, hz=None)
        for mark in ("!", "NaN", '""', "#N/A", "Leads off!", "-32768")
    },
    **{
        f"a gap in a table, marked {mark}": gapped(table("t,ecg,hr\n", "{t},{mv},72"), mark)
        for mark in ("{t},,72", "{t},-,72", "{t},nan,nan", "{t},NA,72", "!")
    },
    "a gap in a list": Case(
        ",".join("" if i in GAP else str(n) for i, n in enumerate(COUNTS)),
        None,
        warning="missing, first at index 315",
    ),
    "a gap at the start": Case(
        lines(["!"] * 20 + COUNTS[20:]), None, warning="missing, first at index 0"
    ),
    # Rows.
    **{f"{width} to a row": Case(in_rows(COUNTS, width), None) for width in (2, 3, 12, 50)},
    "rows with commas": Case(in_rows(COUNTS, 5, ", "), None, ("--row", "all")),
    "a lead in each row": Case(in_rows(OTHER + COUNTS, len(COUNTS), ","), None, ("--row=2",)),
    "decimal commas alone": Case(commas(table("", "{mv:.3f}")), None),
    "pressure beside an unnamed lead": Case(table("t,ABP (mmHg),ch2\n", "{t},{other},{mv}")),
    # WFDB records.
    "pressure first": record(
        ("10/mmHg", "ABP", OTHER), ("200/mV", "V", OTHER), ("200/mV", "II", COUNTS)
    ),
    "pulse first, in no unit": record(("200", "PLETH", OTHER), ("200", "", COUNTS)),
    "the first of two leads": record(("200", "V5", COUNTS), ("200", "MLII", OTHER)),
    "a lead with a rare name first": record(("200", "CM5", COUNTS), ("200", "V3", OTHER)),
    "format 24": record(
        ("200", "II", COUNTS), form=24, pack=lambda n: n.to_bytes(3, "little", signed=True)
    ),
    "format 61": record(("200", "II", COUNTS), form=61, pack=struct.Struct(">h").pack),
    "format 160": record(
        ("200", "II", COUNTS), form=160, pack=lambda n: struct.pack("<H", n + 32768)
    ),
    # Leads that take turns.
    "a row for each lead": Case(table("time,lead,value\n", "{t},I,{other}\n{t},II,{n}")),
    "a row for each numbered lead": Case(IN_TURN, options=("--column", "2")),
    "a sample of each lead": Case(
        table("# fs=250\n", "{other}\n{n}\n0"), options=("--lead", "2/3")
    ),
    "a timed sample of each lead": Case(
        table("time,ecg\n", "{t},{n}\n{t},{other}"), options=("--lead", "1/2")
    ),
    "counts written as decimals": Case(table("# fs=250\n", "{n}.00")),
    "nanovolts": Case(table("time,ECG (nV)\n", "{t},{uv}000")),
    "a rate in unknown words": Case(table("# Kiwango: 250\n", "{n}"), None, warning="Kiwango"),
    **{text: Case(table(text + "\n", "{n}")) for text in STATED_RATES},
}


def command_line(number, case):
    path = Path(f"case{number}.dat")
    path.write_bytes(case.content if isinstance(case.content, bytes) else case.content.encode())
    if case.header:
        path.with_suffix(".hea").write_text(f"rec {case.header.replace('FILE', path.name)}")
    return "|".join([path.name, *case.options])


def test_each_layout_gives_the_rate_and_the_microvolts():
    """One process reads them all, since each start would cost more than the reading."""
    commands = [command_line(number, case) for number, case in enumerate(CASES.values())]
    outcome = conicon("run", READER, *commands)
    results = outcome.out.splitlines()
    wrong = dict.fromkeys(list(CASES)[len(results) :][:1], outcome.err.splitlines()[-1])
    for number, ((name, case), result) in enumerate(zip(CASES.items(), results, strict=False)):
        hz, *samples = result.split()
        warnings = [line for line in outcome.err.splitlines() if f"case{number}.dat" in line]
        tolerance = 30 if "missing" in case.warning else 1
        if hz != str(case.hz or "assumed"):
            wrong[name] = f"the rate is {hz}"
        elif [case.warning in line for line in warnings] != [True] * bool(case.warning):
            wrong[name] = warnings
        elif list(map(int, samples)) != pytest.approx(MICROVOLTS, abs=tolerance):
            wrong[name] = f"{len(samples)} samples, starting {samples[:5]}"
    assert not wrong, lines(wrong.items())
    assert outcome.status == 0


def beat_in_a_row(start):
    """Cut at one R wave, scaled, padded with zeros and labelled, as in sets for training."""
    return [(count + 100) / 400 for count in COUNTS[start : start + 150]] + [0.0] * 37 + [1.0]


AMBIGUOUS = {
    "a time that counts by one": (table("Time,ECG\n", "{i},{mv}"), "counts by one", "--hz"),
    "two leads": (table("", "{n}\t{other}"), "leads side by side", "--column"),
    "one lead twice": (table("", "{n} {n}"), "leads side by side", "--column"),
    "a beat in each row": (
        lines(",".join(map(str, beat_in_a_row(start))) for start in (200, 400, 600, 800, 200)),
        "do not join up",
        "--row",
    ),
    "two rates": (table("# fs: 250\n# sample rate: 500\n", "{n}"), "both 250 and 500", "--hz"),
    "a rate against the clock": (table("# fs: 500\nt,ecg\n", "{t},{n}"), "give 250", "--hz"),
    "too slow a rate": (table("# sampling rate: 25 Hz\n", "{n}"), "25 Hz, is not usable", "--hz"),
    "pressure in Spanish": (table("Tiempo,Presion\n", "{t},{n}"), "like an ECG", "--column"),
    "numbered leads in turn": (IN_TURN, "take turns between 2", "--column"),
    "only pressure": (table("t,ABP (mmHg)\n", "{t},{n}"), "named like an ECG", "--column"),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_file_gets_its_cause_and_the_option(name):
    text, cause, option = AMBIGUOUS[name]
    outcome = ecg(stdin=text)
    assert outcome.status == 1
    assert outcome.out.count("\n") <= 1
    assert cause in outcome.err
    assert f"give {option}" in outcome.err


def test_long_rows_are_joined_with_a_warning():
    outcome = ecg(*AT_250, stdin=in_rows(COUNTS, 500))
    assert (outcome.status, outcome.out) == (0, expected())
    assert "give --row N" in outcome.err


def test_hum_that_repeats_in_each_row_is_not_taken_for_leads():
    hummed = [n + round(20 * math.sin(i * math.tau / 5)) for i, n in enumerate(COUNTS)]
    assert output(*AT_250, stdin=in_rows(hummed, 10)) == output(*AT_250, stdin=lines(hummed))


def test_a_long_gap_makes_no_beat_and_moves_none():
    """The electrode comes back at another level."""
    samples = Signal(steady(NORMAL, count=12), hz=250).samples()
    text = lines(samples[:900] + ["!"] * 600 + [sample + 300 for sample in samples[1500:]])
    outcome = ecg(*AT_250, stdin=text)
    beats = [row[2] for row in benchmark.parse(outcome.out)]
    assert beats == pytest.approx([r for r in range(200, 2401, 200) if not 900 < r < 1500], abs=1)
    assert (outcome.status, outcome.err.count("\n")) == (0, 1)


def test_leads_that_take_turns_unannounced_get_a_warning():
    outcome = ecg(*AT_250, stdin=table("", "{n}\n{other}\n{i}"))
    assert "give --lead 1/3" in outcome.err
    assert ecg("--lead", "3/2").status == 2


@pytest.mark.parametrize("interval", [0.5, 1.3])
def test_a_heart_that_is_really_fast_or_slow_casts_no_doubt_on_the_rate(interval):
    shape = {**NORMAL, "t": (0.29 * math.sqrt(interval), 0.04, 0.3)}
    assert output(stdin=lines(Signal(steady(shape, interval, 6)).samples())).count("\n") == 7


def test_a_frequency_that_was_taken_for_the_rate_is_checked_too():
    outcome = ecg(stdin=table("# Alipäästö 100 Hz\n", "{n}").encode().decode("latin-1"))
    assert "at its 100 Hz the heart beats 30 times a minute" in outcome.err


@pytest.mark.parametrize("hz", [128, 250, 500, 1000])
def test_an_assumed_rate_that_is_implausible_is_reported(hz):
    outcome = ecg(stdin=lines(Signal(steady(NORMAL, count=6), hz).samples()))
    assert outcome.status == 0
    assert "at the assumed 360 Hz" in outcome.err
    assert "give --hz" in outcome.err
