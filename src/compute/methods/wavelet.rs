//! Not written yet.

use crate::compute::method::Method;

pub(crate) const METHOD: Method =
    Method { name: "wavelet", run: |_, _, _| Err(crate::Error::internal("not written yet")), ..super::detrend::METHOD };

pub(super) const NARAYANAM: &str = "Narayanam, “Efficient de-noising performance of a combined algorithm of Translation \
    Invariant (TI) Wavelets and Independent Component Analysis over TI Wavelets for speech-auditory brainstem responses”";
