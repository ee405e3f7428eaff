"""The Python stack doing the jobs of `wavelet`, `fastica` and `frequency-ica`. Arrays are channels x samples."""

import warnings

import numpy as np
import pyroomacoustics
import pywt
from scipy import signal
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

GAUSSIAN_MEDIAN = 0.6744897501960817


def invariant_wavelets(x: np.ndarray, wavelet: str = "db4", levels: int = 5) -> np.ndarray:
    """The cleaned channels, by PyWavelets' swt, a hard universal threshold and iswt.

    The length must be a multiple of 2 ** levels. PyWavelets joins the ends, where Limpid mirrors them.

        --method wavelet --set wavelet=db4 --set levels=5 --set threshold=universal --set rule=hard --set shifts=all
    """
    cleaned = np.empty_like(x)
    for row, out in zip(x, cleaned, strict=True):
        smooth, *details = pywt.swt(row, wavelet, levels, trim_approx=True)
        # Like Limpid, it takes the noise from at most 2 ** 17 of the finest details.
        noise = np.median(abs(details[-1][:: -(-len(row) // 2**17)])) / GAUSSIAN_MEDIAN
        threshold = noise * np.sqrt(2 * np.log(len(row)))
        out[:] = pywt.iswt([smooth, *(pywt.threshold(detail, threshold, "hard") for detail in details)], wavelet)
    return cleaned


def fastica(x: np.ndarray, iterations: int = 200) -> np.ndarray:
    """One source for each channel, by exactly `iterations` symmetric steps with tanh.

    Limpid learns on all samples up to 2 ** 18 of them and 2 ** 23 values. For 32 channels:

        --method fastica --set components=32 --set iterations=200 --set tolerance=0 --set highpass=0 --components FILE
    """
    model = FastICA(whiten="unit-variance", whiten_solver="eigh", max_iter=iterations, tol=0, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit_transform(x.T).T


def frequency_ica(
    x: np.ndarray, rate: float, band: tuple[float, float] = (5, 60), window_s: float = 0.256, iterations: int = 30
) -> np.ndarray:
    """The cleaned channels, by AuxIVA in the band. The first keeps the periodic source, and the others the rest.

    Limpid learns on all frames up to 2 ** 16 of them and 2 ** 24 / (bins * (channels ** 2 + 2 * channels)).

        --method frequency-ica --set band=5:60 --set window=0.256s --set periodic=FIRST_CHANNEL
        --set iterations=30 --set tolerance=0
    """
    window = round(window_s * rate)
    hop = round(window / 4)
    settings = {"fs": rate, "window": signal.windows.cosine(window), "nperseg": window, "noverlap": window - hop}
    frequencies, _, spectra = signal.stft(x, **settings)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])

    frames = np.ascontiguousarray(spectra[:, inside].T)
    sources, unmixing = pyroomacoustics.bss.auxiva(frames, n_iter=iterations, proj_back=False, return_filters=True)
    mixing = np.linalg.inv(unmixing)

    envelopes = abs(sources) * np.linalg.norm(mixing, axis=1)
    envelopes -= envelopes.mean(0)
    lags = range(int(2 * rate / hop) + 1)
    sums = np.array([np.einsum("tfs,tfs->s", envelopes[lag:], envelopes[: len(envelopes) - lag]) for lag in lags])
    periodic = np.argmax((sums - np.minimum.accumulate(sums)).max(0) / sums[0])

    kept = np.ones((len(x), len(x)), bool)
    kept[:, periodic] = False
    kept[0] = ~kept[0]
    spectra[:, inside] = ((mixing * kept) @ sources.transpose(1, 2, 0)).transpose(1, 0, 2)
    return signal.istft(spectra, **settings)[1][:, : x.shape[1]]
