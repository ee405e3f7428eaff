//! Not written yet.

use crate::compute::method::Method;

pub(crate) const METHOD: Method = Method {
    name: "local-ssa",
    run: |_, _, _| Err(crate::Error::internal("not written yet")),
    ..super::detrend::METHOD
};
