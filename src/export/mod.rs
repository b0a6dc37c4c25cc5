//! A circuit on its way out of the process: as a file of treeasp's own, as a d-DNNF for other reasoners, and as a
//! page that evaluates it in a browser.

pub(crate) mod explore;
pub(crate) mod nnf;
pub(crate) mod stored;
