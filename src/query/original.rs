//! A program as it was loaded, which all its queries share.

use std::sync::{Arc, OnceLock};

use super::names::Names;
use crate::error::Result;
use crate::program::Program;
use crate::watch::Watch;

#[derive(Debug)]
pub(crate) struct Original {
    ground: Arc<Program>,
    name: String,
    names: OnceLock<Arc<Names>>,
}

impl Original {
    pub fn new(ground: Program, name: String) -> Self {
        Self { ground: Arc::new(ground), name, names: OnceLock::new() }
    }

    pub fn ground(&self) -> &Arc<Program> {
        &self.ground
    }

    pub fn is_cnf(&self) -> bool {
        self.ground.cnf.is_some()
    }

    /// The names of the inputs, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The shown names. They are built on first use, so that a plain count does no work for them.
    pub fn names(&self, watch: &Watch) -> Result<&Arc<Names>> {
        if let Some(names) = self.names.get() {
            return Ok(names);
        }
        let names = Arc::new(Names::new(&self.ground, watch)?);
        Ok(self.names.get_or_init(|| names))
    }
}
