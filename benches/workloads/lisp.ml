(* See lisp.rk. *)
module Env = Map.Make (String)

type form = Atom of string | Group of form list
type operator = Plus | Minus | Times | Less
type expr =
  | Number of int
  | Variable of string
  | Binary of operator * expr * expr
  | If of expr * expr * expr
  | Let of string * expr * expr
  | Lambda of string * expr
  | Apply of expr * expr
type value = Integer of int | Closure of string * expr * value Env.t

let replace c by text = String.split_on_char c text |> String.concat by

let tokens text =
  text |> replace '(' " ( " |> replace ')' " ) " |> String.split_on_char ' ' |> List.filter (fun t -> t <> "")

let rec forms tokens read =
  match tokens with
  | [] -> List.rev read, []
  | ")" :: rest -> List.rev read, rest
  | "(" :: rest -> let inner, rest = forms rest [] in forms rest (Group inner :: read)
  | token :: rest -> forms rest (Atom token :: read)

let rec parse = function
  | Atom text -> (match int_of_string_opt text with Some n -> Number n | None -> Variable text)
  | Group [Atom "+"; a; b] -> Binary (Plus, parse a, parse b)
  | Group [Atom "-"; a; b] -> Binary (Minus, parse a, parse b)
  | Group [Atom "*"; a; b] -> Binary (Times, parse a, parse b)
  | Group [Atom "<"; a; b] -> Binary (Less, parse a, parse b)
  | Group [Atom "if"; test; a; b] -> If (parse test, parse a, parse b)
  | Group [Atom "let"; Atom name; value; body] -> Let (name, parse value, parse body)
  | Group [Atom "fn"; Atom name; body] -> Lambda (name, parse body)
  | Group (f :: arguments) -> List.fold_left (fun f argument -> Apply (f, parse argument)) (parse f) arguments
  | Group [] -> failwith "empty form"

let integer = function Integer n -> n | Closure _ -> failwith "not a number"

let rec eval env = function
  | Number n -> Integer n
  | Variable name -> (match Env.find_opt name env with Some value -> value | None -> failwith ("unbound " ^ name))
  | Binary (operator, a, b) ->
    let a = integer (eval env a) in
    let b = integer (eval env b) in
    Integer (match operator with Plus -> a + b | Minus -> a - b | Times -> a * b | Less -> if a < b then 1 else 0)
  | If (test, a, b) -> if integer (eval env test) <> 0 then eval env a else eval env b
  | Let (name, value, body) -> eval (Env.add name (eval env value) env) body
  | Lambda (name, body) -> Closure (name, body, env)
  | Apply (f, argument) ->
    match eval env f with
    | Closure (name, body, captured) -> eval (Env.add name (eval env argument) captured) body
    | Integer _ -> failwith "not a function"

let program i =
  "(let fib (fn self (fn n (if (< n 2) n (+ (self self (- n 1)) (self self (- n 2)))))) "
  ^ "(let sum (fn self (fn k (fn acc (if (< k 1) acc (self self (- k 1) (+ acc (* k k))))))) "
  ^ Printf.sprintf "(+ (fib fib %d) (sum sum %d %d))))" (i mod 4 + 8) (i mod 50) i

let run text =
  match forms (tokens text) [] with
  | [form], _ -> integer (eval Env.empty (parse form))
  | _ -> failwith "not one form"

let main n =
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := (!sum * 31 + run (program i)) mod 1_000_000_007
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
