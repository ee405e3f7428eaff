"""Prints the table of docs/choosing.md: each fitting method on each kind of artifact, and its harm to a clean signal.

    LIMPID_DATA=<the folder that holds recordings/> python3 benches/choosing.py

Needs NumPy, SciPy and a built `limpid`, which reads the recordings and does all the cleaning.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import signal

TRIALS = 6
SECONDS = 30


@dataclass
class Signals:
    """Channels as rows."""

    rows: np.ndarray
    rate: int
    names: list[str] = field(default_factory=list)

    def pick(self, *names: str) -> "Signals":
        return Signals(self.rows[[self.names.index(name) for name in names]], self.rate)

    def filtered(self, kind: str, hz: float) -> "Signals":
        sections = signal.butter(3, hz, kind, fs=self.rate, output="sos")
        return Signals(signal.sosfiltfilt(sections, self.rows), self.rate, self.names)

    def at_rate(self, rate: int) -> "Signals":
        return Signals(signal.resample_poly(self.rows, rate, self.rate, axis=1), rate, self.names)

    def excerpt(self, rng: np.random.Generator, seconds: int = SECONDS) -> np.ndarray:
        """A random stretch that stays two seconds clear of the ends, where some files are padded."""
        start = rng.integers(2 * self.rate, self.rows.shape[1] - (seconds + 2) * self.rate)
        part = self.rows[:, start : start + seconds * self.rate]
        return part - part.mean(axis=1, keepdims=True)


@dataclass
class Trial:
    truth: np.ndarray
    artifact: np.ndarray
    rate: int
    # Where the artifact is, in seconds, for a method that needs marks.
    marks: list[tuple[float, float]] = field(default_factory=list)
    # The rows that are scored; any others only help the method.
    scored: slice = field(default_factory=lambda: slice(None))


@dataclass
class Limpid:
    binary: Path
    recordings: Path
    scratch: Path

    def run(self, *words: object) -> str:
        done = subprocess.run([self.binary, *map(str, words)], capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"limpid {' '.join(map(str, words))}\n{done.stderr}")
        return done.stdout

    def read(self, name: str, *options: object) -> Signals:
        path, out = self.recordings / name, self.scratch / "read.npy"
        channels = json.loads(self.run("info", path, "--json", *options))["channels"]
        self.run("convert", path, "-o", out, "--force", *options)
        return Signals(np.load(out), round(channels[0]["rate_hz"]), [c["name"].strip(".") for c in channels])

    def clean(self, rows: np.ndarray, trial: Trial, command: str) -> np.ndarray:
        """`command` is a method's name and its settings, separated by spaces."""
        method, *settings = command.split()
        given, out = self.scratch / "given.npy", self.scratch / "cleaned.npy"
        np.save(given, rows)
        words = [word for setting in settings for word in ("--set", setting)]
        if method == "gsvd":
            words += [word for start, end in trial.marks for word in ("--noise", f"{start:.3f}:{end:.3f}")]
        self.run("clean", given, "-o", out, "--force", "--rate", trial.rate, "--method", method, *words)
        return np.load(out)


def loud_spans(wave: np.ndarray, rate: int, share: float, reach_s: float) -> list[tuple[float, float]]:
    """The time around each peak of `wave` that passes `share` of the highest."""
    peaks, _ = signal.find_peaks(abs(wave), height=share * abs(wave).max(), distance=2 * reach_s * rate)
    return [(max(0, at / rate - reach_s), min(len(wave) / rate, at / rate + reach_s)) for at in peaks]


def cut_blinks(forehead: Signals) -> list[np.ndarray]:
    """The blinks of one channel below 10 Hz, 1.2 s long, faded at both ends and of height 1."""
    wave, rate = forehead.filtered("highpass", 0.3).filtered("lowpass", 10).rows[0], forehead.rate
    before, after = round(0.35 * rate), round(0.85 * rate)
    peaks, _ = signal.find_peaks(wave, height=0.45 * wave.max(), distance=rate)
    fade = signal.windows.tukey(before + after, 0.45)
    return [wave[at - before : at + after] * fade / wave[at] for at in peaks if before <= at < len(wave) - after]


def with_blinks(eeg: Signals, blinks: list[np.ndarray], rng: np.random.Generator) -> Trial:
    """One channel, with a blink of 7 to 13 times its RMS every 1.3 to 5 s."""
    truth = eeg.filtered("highpass", 0.5).excerpt(rng)[[rng.integers(len(eeg.rows))]]
    artifact, at = np.zeros_like(truth), rng.integers(2 * eeg.rate)
    while at + len(blinks[0]) < truth.shape[1]:
        artifact[0, at : at + len(blinks[0])] = rng.uniform(7, 13) * truth.std() * blinks[rng.integers(len(blinks))]
        at += round(rng.uniform(1.3, 5) * eeg.rate)
    return Trial(truth, artifact, eeg.rate, loud_spans(artifact[0], eeg.rate, 0.4, 0.4))


def with_muscle(eeg: Signals, emg: Signals, rng: np.random.Generator) -> Trial:
    """One channel, with bursts of real EMG that have 1.5 times its RMS over the whole trial."""
    truth = eeg.filtered("highpass", 0.5).excerpt(rng, 20)[[rng.integers(len(eeg.rows))]]
    bursts = emg.at_rate(eeg.rate).excerpt(rng, 20)
    return Trial(truth, 1.5 * truth.std() / bursts.std() * bursts, eeg.rate, loud_spans(bursts[0], eeg.rate, 0.5, 0.3))


def with_ecg(emg: Signals, ecg: Signals, rng: np.random.Generator, ecg_lead: bool) -> Trial:
    """EMG with an ECG of the same RMS. The second row, if asked for, is the record's other ECG lead."""
    muscle = emg.at_rate(ecg.rate).excerpt(rng, 20)[0]
    leads = ecg.filtered("highpass", 0.5).excerpt(rng, 20)
    muscle, leads = muscle / muscle.std(), leads / leads.std(axis=1, keepdims=True)
    truth, artifact = np.array([muscle, leads[1] + 0.1 * muscle]), np.array([leads[0], 0 * muscle])
    rows = slice(2 if ecg_lead else 1)
    return Trial(truth[rows], artifact[rows], ecg.rate, loud_spans(leads[0], ecg.rate, 0.5, 0.06), slice(1))


def with_noise(ecg: Signals, noise: Signals, rng: np.random.Generator) -> Trial:
    """Two ECG leads, each with real noise of half its RMS (6 dB)."""
    truth, added = ecg.filtered("highpass", 0.5).excerpt(rng), noise.excerpt(rng)
    return Trial(truth, 0.5 * added * (truth.std(axis=1) / added.std(axis=1))[:, None], ecg.rate)


@dataclass
class Problem:
    title: str
    plain_filter: str
    methods: list[str]
    trials: list[Trial]


def problems(limpid: Limpid, rng: np.random.Generator) -> list[Problem]:
    def drawn(make: Callable[[int], Trial]) -> list[Trial]:
        return [make(index) for index in range(TRIALS)]

    central = ("Fz", "Fc1", "Fc2", "Cz")
    resting = [limpid.read(f"eeg_eyes_closed/{name}.edf").pick(*central) for name in ("S001R02", "S004R02")]
    blinking = [limpid.read(f"eeg_blinks/{name}.edf").pick("Fp1") for name in ("S003R01", "S004R01")]
    blinks = [blink for forehead in blinking for blink in cut_blinks(forehead)]
    task = limpid.read("eeg_eeglab/eeglab_data.set")
    task_blinks = cut_blinks(task.pick("FPz"))
    pure, mixed = (limpid.read(f"eog_groundtruth_klados/{n}.mat", "--rate", 200).rows for n in ("pure", "contaminated"))
    emg = limpid.read("emg/plux_emg_bursts.csv").filtered("highpass", 10)
    ecg = [limpid.read(f"ecg_mitdb/{name}.hea") for name in (100, 101, 103)]

    single = ["adaptive-ssa", "local-ssa", "kernel-pca", "gsvd delays=32"]
    heart = ["heartbeat", "local-ssa", "gsvd delays=32"]
    smoothing = ["wavelet", "wavelet threshold=level-dependent", "cstiica"]
    smoothing += ["local-ssa keep=projection", "kernel-pca keep=projection"]
    eyes = Trial(pure, mixed - pure, 200, loud_spans((mixed - pure)[0], 200, 0.3, 0.5))
    found = [
        Problem("Blinks", "highpass cutoff=4", single, drawn(lambda i: with_blinks(resting[i % 2], blinks, rng))),
        Problem(
            "Blinks, task EEG",
            "highpass cutoff=4",
            single,
            drawn(lambda _: with_blinks(task.pick("Cz", "CP1", "CP2", "Pz"), task_blinks, rng)),
        ),
        Problem("Eyes, 19 channels", "highpass cutoff=1", [*single[:3], "gsvd", "fastica", "svd"], [eyes]),
        Problem(
            "Muscle on EEG",
            "lowpass cutoff=20",
            ["adaptive-ssa", "gsvd delays=32", *smoothing],
            drawn(lambda i: with_muscle(resting[i % 2], emg, rng)),
        ),
        Problem("ECG on EMG", "highpass cutoff=30", heart, drawn(lambda i: with_ecg(emg, ecg[i % 3], rng, False))),
        Problem(
            "ECG on EMG, with an ECG lead",
            "highpass cutoff=30",
            [*heart, "frequency-ica", "fastica"],
            drawn(lambda i: with_ecg(emg, ecg[i % 3], rng, True)),
        ),
    ]
    noises = {"bw": "baseline wander", "ma": "muscle", "em": "electrode motion"}
    for name, title in noises.items():
        noise = limpid.read(f"ecg_nstdb/{name}.hea")
        trials = [with_noise(ecg[index % 3], noise, rng) for index in range(TRIALS)]
        plain = "highpass cutoff=0.7" if name == "bw" else "bandpass band=0.7:40"
        found.append(Problem(f"ECG, {title}", plain, smoothing, trials))
    return found


def cell(limpid: Limpid, trials: list[Trial], command: str | None) -> str:
    """The mean RRMSE with the artifact, and in brackets without it."""

    def error(trial: Trial, given: np.ndarray) -> float:
        result = limpid.clean(given, trial, command) if command else given
        left, truth = (result - trial.truth)[trial.scored], trial.truth[trial.scored]
        return float(np.sqrt(left.var(axis=1).sum() / truth.var(axis=1).sum()))

    left = np.mean([error(trial, trial.truth + trial.artifact) for trial in trials])
    return f"{left:.2f} ({np.mean([error(trial, trial.truth) for trial in trials]):.2f})" if command else f"{left:.2f}"


def print_table(limpid: Limpid, columns: list[Problem]) -> None:
    def line(cells: list[str]) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    line(["Method", *(column.title for column in columns)])
    print("|---" * (len(columns) + 1) + "|")
    line(["Nothing", *(cell(limpid, column.trials, None) for column in columns)])
    line(["A plain filter", *(cell(limpid, column.trials, column.plain_filter) for column in columns)])
    for command in dict.fromkeys(command for column in columns for command in column.methods):
        line([f"`{command}`", *(cell(limpid, c.trials, command) if command in c.methods else "" for c in columns)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", type=Path, default=Path("target/release/limpid"))
    parser.add_argument("--seed", type=int, default=100, help="draws other stretches, channels and blinks")
    arguments = parser.parse_args()
    if "LIMPID_DATA" not in os.environ:
        parser.error("set LIMPID_DATA to the folder that holds recordings/")
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} is missing: run `cargo build --release`, or give --binary")
    with tempfile.TemporaryDirectory() as scratch:
        limpid = Limpid(arguments.binary.resolve(), Path(os.environ["LIMPID_DATA"]) / "recordings", Path(scratch))
        print_table(limpid, problems(limpid, np.random.default_rng(arguments.seed)))


if __name__ == "__main__":
    main()
