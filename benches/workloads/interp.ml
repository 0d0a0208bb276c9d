(* See interp.rk. *)
module Names = Map.Make (String)

type value = Integer of int | Boolean of bool | Sequence of value list
type expr = Literal of value | Variable of string | Binary of string * expr * expr | Call of string * expr list
type statement =
  | Assign of string * expr
  | If of expr * statement list * statement list
  | While of expr * statement list
  | For of string * expr * statement list
  | Return of expr
type outcome = Next of value Names.t | Returned of value
type definition = { parameters : string list; body : statement list }

let apply operator left right =
  match operator, left, right with
  | "+", Integer a, Integer b -> Integer (a + b)
  | "-", Integer a, Integer b -> Integer (a - b)
  | "*", Integer a, Integer b -> Integer (a * b)
  | "/", Integer a, Integer b -> Integer (a / b)
  | "%", Integer a, Integer b -> Integer (a mod b)
  | "<", Integer a, Integer b -> Boolean (a < b)
  | "==", Integer a, Integer b -> Boolean (a = b)
  | "::", item, Sequence items -> Sequence (item :: items)
  | _ -> failwith ("wrong operands for " ^ operator)

let is_true = function Boolean b -> b | _ -> failwith "not a condition"

let rec eval functions env = function
  | Literal value -> value
  | Variable name -> (match Names.find_opt name env with Some value -> value | None -> failwith ("no variable " ^ name))
  | Binary (operator, left, right) -> apply operator (eval functions env left) (eval functions env right)
  | Call (name, arguments) ->
    let definition = match Names.find_opt name functions with Some f -> f | None -> failwith ("no function " ^ name) in
    let values = List.map (eval functions env) arguments in
    let locals =
      List.fold_left2 (fun env name value -> Names.add name value env) Names.empty definition.parameters values
    in
    match run_block functions locals definition.body with
    | Returned value -> value
    | Next _ -> failwith (name ^ " returns nothing")

and run functions env statement =
  match statement with
  | Assign (name, expr) -> Next (Names.add name (eval functions env expr) env)
  | If (test, yes, no) -> run_block functions env (if is_true (eval functions env test) then yes else no)
  | While (test, body) ->
    if is_true (eval functions env test) then
      match run_block functions env body with
      | Next env -> run functions env statement
      | returned -> returned
    else Next env
  | For (name, expr, body) ->
    (match eval functions env expr with
     | Sequence items -> run_each functions env name items body
     | _ -> failwith "not a sequence")
  | Return expr -> Returned (eval functions env expr)

and run_each functions env name items body =
  match items with
  | [] -> Next env
  | item :: rest ->
    match run_block functions (Names.add name item env) body with
    | Next env -> run_each functions env name rest body
    | returned -> returned

and run_block functions env = function
  | [] -> Next env
  | statement :: rest ->
    match run functions env statement with
    | Next env -> run_block functions env rest
    | returned -> returned

let int n = Literal (Integer n)
let increase name amount = Assign (name, Binary ("+", Variable name, amount))
let divides divisor number = Binary ("==", Binary ("%", number, divisor), int 0)

let gcd = {
  parameters = ["a"; "b"];
  body = [
    If (Binary ("==", Variable "b", int 0), [Return (Variable "a")], []);
    Return (Call ("gcd", [Variable "b"; Binary ("%", Variable "a", Variable "b")]));
  ];
}

let collatz_length = {
  parameters = ["number"];
  body = [
    Assign ("steps", int 0);
    While (Binary ("<", int 1, Variable "number"), [
      If (divides (int 2) (Variable "number"),
        [Assign ("number", Binary ("/", Variable "number", int 2))],
        [Assign ("number", Binary ("+", Binary ("*", Variable "number", int 3), int 1))]);
      increase "steps" (int 1);
    ]);
    Return (Variable "steps");
  ];
}

let is_prime = {
  parameters = ["candidate"];
  body = [
    Assign ("divisor", int 2);
    Assign ("limit", Binary ("+", Variable "candidate", int 1));
    While (Binary ("<", Binary ("*", Variable "divisor", Variable "divisor"), Variable "limit"), [
      If (divides (Variable "divisor") (Variable "candidate"), [Return (Literal (Boolean false))], []);
      increase "divisor" (int 1);
    ]);
    Return (Literal (Boolean true));
  ];
}

let script = {
  parameters = ["first_number"; "last_number"];
  body = [
    Assign ("primes", Literal (Sequence []));
    Assign ("total", int 0);
    Assign ("i", Variable "first_number");
    While (Binary ("<", Variable "i", Variable "last_number"), [
      If (Call ("is_prime", [Variable "i"]), [Assign ("primes", Binary ("::", Variable "i", Variable "primes"))], []);
      increase "total" (Call ("gcd", [Variable "i"; int 360]));
      increase "i" (int 1);
    ]);
    For ("prime", Variable "primes", [increase "total" (Call ("collatz_length", [Variable "prime"]))]);
    Return (Variable "total");
  ];
}

let functions =
  Names.of_seq (List.to_seq ["gcd", gcd; "collatz_length", collatz_length; "is_prime", is_prime; "script", script])

let result i =
  match eval functions Names.empty (Call ("script", [int (2 + i); int (102 + i)])) with
  | Integer n -> n
  | _ -> failwith "not a number"

let main n =
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := (!sum * 31 + result i) mod 1_000_000_007
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
