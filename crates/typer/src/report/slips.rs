//! The usual slips behind a type error, and their fixes.

use rekind_frontend::Span;
use rekind_frontend::syntax::{BinaryOp, ExprId, ExprKind, Literal};

use super::{Context, Report, count};
use crate::types::{Class, DataId, Failure, Node, Role, Type};

impl Report<'_> {
    pub(super) fn mismatch_slips(&mut self, failure: &Failure, (expected, actual): (Type, Type)) -> Vec<String> {
        let context = self.site.context;
        let mut fixes =
            Vec::from_iter(self.argument_slip(actual).or_else(|| self.shape_slip(failure, expected, actual)));
        if let Context::Update(label) = context {
            let label = self.store.written(label);
            fixes.push(format!("`=` keeps a field's type; to change it, write `{{r with {label} := …}}`"));
        }
        fixes
    }

    fn shape_slip(&mut self, failure: &Failure, expected: Type, actual: Type) -> Option<String> {
        let context = self.site.context;
        let is_number = |ty| ty == Type::INT || ty == Type::FLOAT;
        let is_function = |ty| matches!(self.store.node(ty), Node::Function(..));
        let other = match context {
            Context::Sibling(_, first) => Some(first),
            Context::Beside(_, _, left) => left,
            _ => None,
        };
        let fix = match context {
            Context::Operand("%") if actual == Type::FLOAT => "`%` is for `Int`: round first, as with `Float.floor`",
            Context::Pattern(_) if is_number(expected) && is_number(actual) => {
                "compare a `Float` in a guard: `x if x == 1.0`"
            }
            Context::Pattern(_) => return None,
            _ if is_number(expected) && is_number(actual) => {
                if let (Context::Argument { .. }, Type::FLOAT) = (context, actual) {
                    return Some(
                        "round it, as with `Float.round`; or, if the function has `2` where it means `2.0`, write that"
                            .into(),
                    );
                }
                let integer = if actual == Type::INT { self.site.expr } else { other };
                return Some(match integer.and_then(|expr| self.integer_in(expr, failure)) {
                    Some(integer) => format!("an integer literal is an `Int`: write `{integer}.0` for the `Float`"),
                    None => "numbers are never converted for you: use `Int.to_float`, or `Float.round`".into(),
                });
            }
            _ if is_function(actual) && !is_function(expected) => {
                return self.forgotten_argument(self.site.expr, actual);
            }
            _ if is_function(expected) && other.is_some() => return self.forgotten_argument(other, expected),
            Context::Operand("??") => "`??` gives a default for an `Option`; this value is always there",
            Context::Operand("++") if self.is_named(actual, "List") => {
                "`++` joins strings; join lists with `List.append`"
            }
            Context::Operand("||") if self.is_named(actual, "Option") => "give an `Option` a default with `??`",
            _ if self.is_named(actual, "Option") => {
                "an `Option` may be `None`: give a default with `??`, or `match` on it"
            }
            Context::Operand("++") => "put a value into text with `\"\\(value)\"`, or `show value`",
            Context::Condition | Context::Operand("&&" | "||" | "!") => {
                "only a `Bool` is true or false: compare, as in `n != 0` or `text != \"\"`"
            }
            Context::Beside(BinaryOp::Add, ..) if actual == Type::STRING => "build text with `\"\\(number) items\"`",
            Context::Beside(BinaryOp::Cons, ..) if self.is_named(expected, "List") && failure.path.is_empty() => {
                "`item :: list` puts one item in front; join two lists with `List.append`"
            }
            Context::Sibling("item", _) => {
                "a list's items have one type: use a tuple, a record or a data type for a mix"
            }
            _ if self.is_named(expected, "Option") => "wrap a value that is there in `Some`",
            _ if self.is_named(expected, "Array") && self.is_named(actual, "List") => "convert with `Array.from_list`",
            _ if self.is_named(expected, "List") && self.is_named(actual, "Array") => "convert with `Array.to_list`",
            Context::Operation(_, Role::Read) if self.is_named(actual, "List") => {
                "take a field of each item with `List.map (.field)`"
            }
            _ => return None,
        };
        Some(fix.into())
    }

    fn argument_slip(&self, actual: Type) -> Option<String> {
        let Context::Argument { function, fits_later, position } = self.site.context else { return None };
        let name = self.name_of(function).unwrap_or("`f`".into());
        if self.is_tuple(self.site.expr) && position == 0 && matches!(self.store.node(actual), Node::Tuple(_)) {
            return Some(format!(
                "arguments are separated by spaces, as in `{} a b`; `(a, b)` is one tuple",
                name.trim_matches('`')
            ));
        }
        fits_later.then(|| match position {
            usize::MAX => format!("it would fit a later parameter: {name} may lack an argument before the piped one"),
            _ => format!("it would fit a later parameter of {name}: an argument may be missing, or the order wrong"),
        })
    }

    pub(super) fn class_slips(
        &mut self,
        failure: &Failure,
        ty: Type,
        class: Class,
        reason: Option<(Span, Role)>,
    ) -> Vec<String> {
        if let Some(fix) = self.argument_slip(ty).filter(|_| failure.path.is_empty()) {
            return vec![fix];
        }
        let operator =
            reason.filter(|reason| reason.1 == Role::Operator).map(|reason| self.program.sources.text(reason.0));
        let fix = match self.store.node(ty) {
            Node::Function(..) if operator == Some("-") && matches!(self.site.context, Context::Operand(_)) => {
                let negative = "`f -1` subtracts; a negative argument needs brackets: `f (-1)`".to_string();
                return self.forgotten_argument(self.site.expr, ty).into_iter().chain([negative]).collect();
            }
            Node::Function(..) if failure.path.is_empty() => {
                return Vec::from_iter(self.forgotten_argument(self.site.expr, ty));
            }
            Node::Function(..) if class == Class::Data => "remove the field first, with `record \\\\ label`",
            Node::Named(DataId::STRING, _) if operator == Some("+") => {
                "join strings with `++`, or write `\"\\(a) and \\(b)\"`"
            }
            Node::Named(DataId::STRING, _) => "read a number from text with `Int.parse` or `Float.parse`",
            Node::Named(DataId::LIST, _) if operator == Some("+") => "join lists with `List.append`",
            _ if class == Class::Num && self.is_named(ty, "Option") => {
                "an `Option` may be `None`: give a default with `??`, or `match` on it"
            }
            _ if self.store.is_record(ty) && operator == Some("+") => {
                "add fields to a record with `{...record, label = value}`"
            }
            _ => return Vec::new(),
        };
        vec![fix.into()]
    }

    /// Why a value of type `ty` may have been given an argument.
    pub(super) fn call_slip(&self, function: Span, ty: Type, position: usize) -> Option<String> {
        let argument = self.site.span;
        let is_index = self
            .site
            .expr
            .is_some_and(|expr| matches!(&self.program.tree[expr].kind, ExprKind::List(items) if items.len() == 1));
        let sources = &self.program.sources;
        let fix = match position {
            usize::MAX => "the right of `|>` is a function that lacks its last argument, as in `xs |> List.map f`",
            _ if is_index && self.store.is_record(ty) => "read a field with `record.label`, or `record.\"any text\"`",
            _ if is_index && self.is_named(ty, "Array") => "take an element with `Array.at index array`",
            _ if is_index && self.is_named(ty, "Map") => "look a key up with `Map.get key map`",
            _ if is_index && self.is_named(ty, "List") => {
                "a list has no index: use `List.head` and `List.drop`, or an `Array`"
            }
            _ if sources.position(function).line < sources.position(argument).line => {
                "a line break ends nothing, so this line continues the one above: is a `let`, an `in` or a comma missing?"
            }
            0 => "is an operator or a comma missing between the two?",
            _ => "an argument that is itself a call needs brackets: `f (g x)`",
        };
        Some(fix.into())
    }

    fn forgotten_argument(&mut self, expr: Option<ExprId>, ty: Type) -> Option<String> {
        let kind = &self.program.tree[expr?].kind;
        let name = self.name_of(expr).or(match *kind {
            ExprKind::Binary { operator: BinaryOp::Pipe, right, .. } => self.name_of(Some(right)),
            _ => None,
        })?;
        if let ExprKind::Apply { arguments, .. } = kind
            && self.is_tuple(arguments.first().copied())
        {
            return Some(format!(
                "arguments are separated by spaces, as in `{} a b`; `(a, b)` is one tuple",
                name.trim_matches('`')
            ));
        }
        let (parameters, _) = self.store.arrows(ty);
        let lacking =
            count(parameters.len(), if matches!(kind, ExprKind::Variable(_)) { "argument" } else { "more argument" });
        let brackets = match (self.site.context, kind) {
            (Context::Argument { position: ..usize::MAX, .. }, ExprKind::Variable(_)) => {
                ", and a call inside a call needs brackets"
            }
            _ => "",
        };
        Some(format!("did you forget an argument? {name} takes {lacking}{brackets}"))
    }

    /// The integer literal that `expr` is, or holds where the clash lies.
    fn integer_in(&self, mut expr: ExprId, failure: &Failure) -> Option<i64> {
        let mut path = failure.path.iter().rev();
        loop {
            expr = match &self.program.tree[expr].kind {
                ExprKind::Literal(Literal::Int(value)) => return Some(*value),
                ExprKind::List(items) => *items.first()?,
                ExprKind::Record(fields) | ExprKind::Spread { fields, .. } => {
                    let label = self.store.text(path.next()?.0);
                    fields.iter().find(|field| self.program.names[field.label.name] == **label)?.value
                }
                ExprKind::Apply { function, arguments } if self.name_of(Some(*function))? == "`Some`" => arguments[0],
                _ => return None,
            }
        }
    }

    fn is_tuple(&self, expr: Option<ExprId>) -> bool {
        expr.is_some_and(|expr| matches!(self.program.tree[expr].kind, ExprKind::Tuple(_)))
    }

    fn is_named(&self, ty: Type, name: &str) -> bool {
        matches!(self.store.node(ty), Node::Named(data, _) if &*self.store.data(data).name == name)
    }
}
