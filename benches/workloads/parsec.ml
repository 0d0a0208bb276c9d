(* See parsec.rk. *)
type value =
  Null | Boolean of bool | Number of int | Text of string | Items of value list | Members of (string * value) list

let explode text = List.init (String.length text) (String.get text)

let implode chars =
  let buffer = Buffer.create 16 in
  List.iter (Buffer.add_char buffer) chars;
  Buffer.contents buffer

let succeed x input = Some (x, input)

let satisfy test = function
  | c :: rest when test c -> Some (c, rest)
  | _ -> None

let ( >>= ) parser next input =
  match parser input with
  | Some (x, rest) -> next x rest
  | None -> None

let map f parser = parser >>= fun x -> succeed (f x)
let pair first second = first >>= fun a -> second |> map (fun b -> a, b)
let ( <* ) first second = first >>= fun a -> second |> map (fun _ -> a)
let ( *> ) first second = first >>= fun _ -> second
let between left right parser = left *> (parser <* right)

let rec one_of parsers input =
  match parsers with
  | [] -> None
  | parser :: others -> (match parser input with None -> one_of others input | found -> found)

let many parser input =
  let rec loop items input =
    match parser input with
    | Some (x, rest) -> loop (x :: items) rest
    | None -> Some (List.rev items, input)
  in
  loop [] input

let followed_by more first = first >>= fun x -> more |> map (fun xs -> x :: xs)
let many1 parser = parser |> followed_by (many parser)
let separated_by separator parser = one_of [parser |> followed_by (many (separator *> parser)); succeed []]

let char c = satisfy (Char.equal c)
let literal text = List.fold_left (fun parser c -> parser <* char c) (succeed text) (explode text)
let spaces = many (satisfy (fun c -> c = ' ' || c = '\n'))
let token parser = parser <* spaces
let symbol c = token (char c)

let natural = many1 (satisfy (fun c -> c >= '0' && c <= '9')) |> map (fun digits -> int_of_string (implode digits))
let integer = token (one_of [char '-' *> natural |> map (fun n -> -n); natural])
let string = token (between (char '"') (char '"') (many (satisfy (fun c -> c <> '"')))) |> map implode
let keyword text value = token (literal text) |> map (fun _ -> value)

let scalar =
  one_of [
    string |> map (fun text -> Text text);
    integer |> map (fun n -> Number n);
    keyword "true" (Boolean true);
    keyword "false" (Boolean false);
    keyword "null" Null;
  ]

let rec value input = one_of [scalar; items; members] input
and items input =
  (between (symbol '[') (symbol ']') (separated_by (symbol ',') value) |> map (fun xs -> Items xs)) input
and members input =
  (between (symbol '{') (symbol '}') (separated_by (symbol ',') member) |> map (fun xs -> Members xs)) input
and member input = pair (string <* symbol ':') value input

let parse text =
  match (spaces *> value) (explode text) with
  | Some (document, []) -> document
  | _ -> failwith "not JSON"

let order k =
  Printf.sprintf
    {|{"id": %d, "customer": {"name": "Customer %d", "member": %b, "note": null},
  "lines": [[%d, %d], [%d, -%d], []], "status": "shipped"}|}
    k (k mod 97) (k mod 3 = 0) (k mod 7) (k * 31 mod 5000) (k mod 5) (k * 17 mod 300)

let document k = "[" ^ (List.init 20 (fun i -> order (k * 20 + i)) |> String.concat ",\n ") ^ "]"

let rec weight = function
  | Null -> 1
  | Boolean b -> if b then 2 else 3
  | Number n -> n
  | Text text -> String.length text
  | Items items -> List.fold_left (fun sum item -> sum + weight item) 5 items
  | Members members -> List.fold_left (fun sum (name, item) -> sum + String.length name * weight item) 7 members

let main n =
  let documents = Array.init 16 document in
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := (!sum * 31 + weight (parse documents.(i mod 16))) mod 1_000_000_007
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
