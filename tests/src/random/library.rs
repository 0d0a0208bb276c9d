//! The library's functions, as the generator may call them.

use std::iter::Peekable;

use super::calls::{Callable, Parameter};
use super::types::{Head, Kind, OPTION, RESULT, Type, Universe};

/// In a scheme, `d` and `k` are `Data` and `n` is `Num`. `Count`, `Length`, `Index` and `Range`
/// are the special [`Parameter`]s. A name after `!` may fail, or make an array too short for an `Index`.
const SCHEMES: &str = "
    show : d -> String
    compare : d -> d -> Int
    min max : d -> d -> d
    abs : n -> n
    identity : a -> a
    fst : ( a , b ) -> a
    snd : ( a , b ) -> b
    (+) (-) : n -> n -> n
    (==) (<) (>=) : d -> d -> Bool
    (++) : String -> String -> String
    (::) : a -> List a -> List a
    Int.to_float : Int -> Float
    Int.parse : String -> Option Int
    Int.fold Int.fold Int.fold : ( s -> Int -> s ) -> s -> Range -> s
    Int.wrapping_add Int.bit_and Int.bit_or Int.bit_xor Int.shift_right : Int -> Int -> Int
    !Int.wrapping_mul !Int.shift_left !(*) !(/) !(%) : Int -> Int -> Int
    !Float.truncate !Float.round !Float.floor !Float.ceil : Float -> Int
    Float.sqrt Float.exp Float.log Float.sin Float.cos : Float -> Float
    Float.pow : Float -> Float -> Float
    Float.parse : String -> Option Float
    Float.fixed : Count -> Float -> String
    Float.is_nan : Float -> Bool
    Float.sum : List Float -> Float
    String.length : String -> Int
    String.slice : Count -> Int -> String -> String
    String.split : String -> String -> List String
    String.join : String -> List String -> String
    String.contains String.starts_with String.ends_with : String -> String -> Bool
    String.replace : String -> String -> String -> String
    String.trim String.to_upper String.to_lower : String -> String
    String.chars : String -> List String
    String.repeat : Count -> String -> String
    List.length : List a -> Int
    List.is_empty : List a -> Bool
    List.head : List a -> Option a
    List.range : Range -> List Int
    List.map List.map : ( a -> b ) -> List a -> List b
    List.filter : ( a -> Bool ) -> List a -> List a
    List.filter_map : ( a -> Option b ) -> List a -> List b
    List.flat_map : ( a -> List b ) -> List a -> List b
    List.fold List.fold : ( s -> a -> s ) -> s -> List a -> s
    List.reverse : List a -> List a
    List.append : List a -> List a -> List a
    List.concat : List ( List a ) -> List a
    List.take List.drop : Count -> List a -> List a
    List.zip : List a -> List b -> List ( a , b )
    List.any List.all : ( a -> Bool ) -> List a -> Bool
    List.find : ( a -> Bool ) -> List a -> Option a
    List.contains : d -> List d -> Bool
    List.sum : List Int -> Int
    List.sort : List d -> List d
    List.sort_by : ( a -> k ) -> List a -> List a
    List.group_by : ( a -> k ) -> List a -> Map k ( List a )
    Array.make : Length -> a -> Array a
    Array.init : Length -> ( Int -> a ) -> Array a
    Array.length : Array a -> Int
    Array.get : Count -> Array a -> Option a
    Array.at Array.at : Index -> Array a -> a
    Array.set Array.set Array.set : Index -> a -> Array a -> Array a
    Array.update Array.update : Index -> ( a -> a ) -> Array a -> Array a
    Array.push : a -> Array a -> Array a
    Array.map Array.map : ( a -> b ) -> Array a -> Array b
    Array.fold : ( s -> a -> s ) -> s -> Array a -> s
    !Array.from_list : List a -> Array a
    Array.to_list : Array a -> List a
    Map.size : Map k a -> Int
    Map.get : k -> Map k a -> Option a
    Map.insert Map.insert : k -> a -> Map k a -> Map k a
    Map.remove : k -> Map k a -> Map k a
    Map.update Map.update : k -> ( Option a -> a ) -> Map k a -> Map k a
    Map.fold : ( s -> k -> a -> s ) -> s -> Map k a -> s
    Map.keys : Map k a -> List k
    Map.values : Map k a -> List a
    Map.to_list : Map k a -> List ( k , a )
    Map.from_list : List ( k , a ) -> Map k a
    Option.map : ( a -> b ) -> Option a -> Option b
    Option.and_then : ( a -> Option b ) -> Option a -> Option b
    Result.map : ( a -> b ) -> Result a s -> Result b s
    Result.and_then : ( a -> Result b s ) -> Result a s -> Result b s
    Result.with_default : a -> Result a s -> a
";

/// A name stands more than once to be chosen more often.
pub fn callables(universe: &mut Universe, with_failures: bool) -> Vec<Callable> {
    let mut variables = Vec::new();
    for name in ["a", "b", "s", "d", "k", "n"] {
        let kind = Kind { is_data: "dkn".contains(name), is_number: name == "n", lacks: None };
        variables.push((name, universe.variable(kind)));
    }
    let mut callables = Vec::new();
    for (names, scheme) in SCHEMES.lines().filter_map(|line| line.split_once(" : ")) {
        let mut reader = Reader { tokens: scheme.split(' ').peekable(), variables: &variables };
        let (parameters, result) = reader.signature();
        let used = variables.iter().filter(|(name, _)| scheme.split(' ').any(|token| token == *name));
        let bound: Vec<usize> = used.map(|&(_, id)| id).collect();
        for name in names.split_whitespace().filter(|name| with_failures || !name.starts_with('!')) {
            callables.push(Callable::new(name.trim_start_matches('!'), bound.clone(), parameters.clone(), &result));
        }
    }
    callables
}

struct Reader<'a> {
    tokens: Peekable<std::str::Split<'a, char>>,
    variables: &'a [(&'a str, usize)],
}

impl Reader<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.tokens.next_if_eq(&token).is_some()
    }

    fn signature(&mut self) -> (Vec<Parameter>, Type) {
        let mut parameters = Vec::new();
        loop {
            let special = [
                ("Count", Parameter::Count),
                ("Length", Parameter::Length),
                ("Index", Parameter::Index),
                ("Range", Parameter::Range),
            ];
            let special = special.into_iter().find(|(name, _)| self.eat(name));
            match (special.map_or_else(|| Parameter::Any(self.operand()), |(_, special)| special), self.eat("->")) {
                (Parameter::Any(result), false) => return (parameters, result),
                (parameter, _) => parameters.push(parameter),
            }
        }
    }

    fn function(&mut self) -> Type {
        let operand = self.operand();
        if self.eat("->") { Head::Function.of([operand, self.function()]) } else { operand }
    }

    fn operand(&mut self) -> Type {
        match self.tokens.next().expect("the schemes are well formed") {
            "Int" => Type::Int,
            "Float" => Type::Float,
            "Bool" => Type::Bool,
            "String" => Type::String,
            "List" => Head::List.of([self.operand()]),
            "Array" => Head::Array.of([self.operand()]),
            "Option" => OPTION.of([self.operand()]),
            "Map" => Head::Map.of([self.operand(), self.operand()]),
            "Result" => RESULT.of([self.operand(), self.operand()]),
            "(" => {
                let first = self.function();
                let whole = if self.eat(",") { Head::Tuple.of([first, self.function()]) } else { first };
                self.eat(")");
                whole
            }
            name => Type::Variable(self.variables.iter().find(|known| known.0 == name).expect("a known variable").1),
        }
    }
}
