//! Imports whose text the host supplies.

use rekind_frontend::{Importer, Source};

/// The host's callback, which returns the text of the file at a path, or `None` if there is no such file.
pub type ImportCallback = dyn Fn(&str) -> Option<String> + Send + Sync;

/// An importer that asks the host. Without a callback, every import fails.
pub struct HostImporter<'a> {
    pub callback: Option<&'a ImportCallback>,
}

impl Importer for HostImporter<'_> {
    fn import(&mut self, from: &str, path: &str) -> Result<Source, String> {
        let Some(callback) = self.callback else {
            return Err("the host supplies no imports".into());
        };
        let name = resolve_path(from, path)?;
        match callback(&name) {
            Some(text) => Ok(Source::new(name.as_str(), text)),
            None => Err(format!("the host has no {name:?}")),
        }
    }
}

/// Joins `path` to the directory of `importing_file`. It fails if the path is absolute, or leads above the outermost
/// directory that `importing_file` names.
fn resolve_path(importing_file: &str, path: &str) -> Result<String, &'static str> {
    if path.starts_with('/') || path.contains(['\\', ':']) {
        return Err("a path is relative, and its parts are separated by `/`");
    }
    let mut components: Vec<&str> = importing_file.split('/').collect();
    components.pop();
    for component in path.split('/') {
        match component {
            "" | "." => {}
            ".." => {
                let left_directory = components.pop();
                if matches!(left_directory, None | Some("" | "." | "..")) {
                    return Err("it leads outside the host's files");
                }
            }
            _ => components.push(component),
        }
    }
    Ok(components.join("/"))
}
