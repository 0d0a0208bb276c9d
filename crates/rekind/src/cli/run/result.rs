//! Prints the result of `rekind run` in the format that `--output` asks for.

use std::io::{self, IsTerminal};

use rekind_runtime::host::{Form, Store, Value, View};
use rekind_runtime::json::WriteError;
use rekind_runtime::json::write::{Layout, Printer};
use rekind_runtime::{Fault, Type, TypeId};

use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::cli::options::ResultFormat;
use crate::cli::output;
use crate::driver::SiteTable;
use crate::{Diagnostic, codes, render};

pub fn print_result(
    store: &mut Store,
    result: &Value,
    format: ResultFormat,
    sites: &SiteTable,
) -> Result<(), EarlyExit> {
    match format {
        ResultFormat::Value => output::print(as_source(store.view(result), sites)?),
        ResultFormat::Json => output::print(as_json(store.view(result), sites)?),
        ResultFormat::Text => {
            let mut text = as_plain_text(store, result, sites)?;
            // The other formats escape control characters anyway. Plain text keeps them, except on a terminal.
            if io::stdout().is_terminal() {
                text = render::escape_control_characters(&text);
            }
            output::print(text)
        }
    }
}

/// Prints a result as JSON that is indented, and coloured on a terminal.
pub fn print_indented_json(result: View, sites: &SiteTable) -> Result<(), EarlyExit> {
    let layout = Layout {
        is_indented: true,
        is_coloured: output::is_stdout_coloured(),
        is_for_terminal: io::stdout().is_terminal(),
    };
    let mut json = Vec::new();
    Printer::new(layout, result.max_text_bytes())
        .print(&as_json(result, sites)?, &mut json)
        .map_err(|error| unwritable_result(&error, sites))?;
    json.push(b'\n');
    output::print(json)
}

fn as_source(result: View, sites: &SiteTable) -> Result<String, EarlyExit> {
    let text = result.show().map_err(|fault| sites.error_at_main(fault))?;
    Ok(text + "\n")
}

fn as_json(result: View, sites: &SiteTable) -> Result<Vec<u8>, EarlyExit> {
    let mut json = Vec::new();
    result.write_json(&mut json).map_err(|error| unwritable_result(&error, sites))?;
    json.push(b'\n');
    Ok(json)
}

/// Writes a `String`, or each string of a `List String`, as a line without quotes. Any other value is written as
/// source.
fn as_plain_text(store: &mut Store, result: &Value, sites: &SiteTable) -> Result<String, EarlyExit> {
    let is_list_of_strings = *store.types().get(result.type_id()) == Type::List(TypeId::STRING);
    let result = store.view(result);
    match result.form() {
        Form::String(text) => Ok(format!("{text}\n")),
        Form::List(items) if is_list_of_strings => {
            let mut text = String::new();
            for item in items {
                let Form::String(line) = item.form() else { unreachable!("the list holds strings") };
                text.push_str(&line);
                text.push('\n');
            }
            Ok(text)
        }
        _ => as_source(result, sites),
    }
}

/// Reports a result that has no form in JSON, or whose JSON would exceed the memory limit.
fn unwritable_result(error: &WriteError, sites: &SiteTable) -> EarlyExit {
    if *error == WriteError::TooLong {
        return sites.error_at_main(Fault::Memory).into();
    }
    let diagnostic = Diagnostic::error(codes::UNWRITABLE_RESULT, error.to_string());
    EarlyExit::new(ExitStatus::RuntimeError, diagnostic.with_span(&sites.sources, sites.main_span(), ""))
}
