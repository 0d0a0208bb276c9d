(* See tokenizer.rk. *)
type token =
  Name of string | Keyword of string | Number of int | Text of string | Operator of string | Punctuation of char
type located = { token : token; line : int }

let is_digit c = c >= '0' && c <= '9'
let is_letter c = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c = '_'
let is_at source i c = i < String.length source && source.[i] = c

let rec skip_while test source i =
  if i < String.length source && test source.[i] then skip_while test source (i + 1) else i

let word text =
  match text with
  | "fn" | "let" | "if" | "else" | "while" | "return" -> Keyword text
  | _ -> Name text

let rec quoted source i text =
  if i >= String.length source then failwith "the string does not end"
  else
    match source.[i] with
    | '"' -> Buffer.contents text, i + 1
    | '\\' ->
      Buffer.add_char text (match source.[i + 1] with 'n' -> '\n' | 't' -> '\t' | c -> c);
      quoted source (i + 2) text
    | c ->
      Buffer.add_char text c;
      quoted source (i + 1) text

let tokenize source =
  let rec next i line tokens =
    if i >= String.length source then List.rev tokens
    else
      match source.[i] with
      | '\n' -> next (i + 1) (line + 1) tokens
      | ' ' | '\t' | '\r' -> next (i + 1) line tokens
      | '/' when is_at source (i + 1) '/' -> next (skip_while (fun c -> c <> '\n') source i) line tokens
      | ('(' | ')' | '{' | '}' | '[' | ']' | ',' | ';' | '.') as c ->
        next (i + 1) line ({ token = Punctuation c; line } :: tokens)
      | '=' | '!' | '<' | '>' | '+' | '-' | '*' | '/' | '%' ->
        let length = if is_at source (i + 1) '=' then 2 else 1 in
        next (i + length) line ({ token = Operator (String.sub source i length); line } :: tokens)
      | '"' ->
        let text, stop = quoted source (i + 1) (Buffer.create 16) in
        next stop line ({ token = Text text; line } :: tokens)
      | '0' .. '9' ->
        let stop = skip_while is_digit source i in
        next stop line ({ token = Number (int_of_string (String.sub source i (stop - i))); line } :: tokens)
      | 'a' .. 'z' | 'A' .. 'Z' | '_' ->
        let stop = skip_while (fun c -> is_letter c || is_digit c) source i in
        next stop line ({ token = word (String.sub source i (stop - i)); line } :: tokens)
      | c -> failwith (Printf.sprintf "line %d: unexpected %c" line c)
  in
  next 0 1 []

let source_of_function k =
  Printf.sprintf
    {|// Adds up the orders of customer %d.
fn total_%d(orders, discount_rate) {
    let sum = %d;
    let i = 0;
    while (i < orders.length) {
        if (orders[i].quantity >= %d) { sum += orders[i].price * (100 - discount_rate) / 100; }
        else { log("order \"%d\" is too small\n", i); }
        i = i + 1;
    }
    return sum %% 65536;
}
|}
    k k (k * 37 mod 1000) (k mod 12) k

let weight = function
  | Name text -> String.length text
  | Keyword text -> 20 + String.length text
  | Number n -> n
  | Text text -> 40 + String.length text
  | Operator text -> 60 + String.length text
  | Punctuation c -> if c = ';' then 80 else 81

let checksum sum tokens =
  List.fold_left (fun sum t -> (sum * 31 + weight t.token + t.line) mod 1_000_000_007) sum tokens

let main n =
  let sources =
    Array.init 8 (fun k -> List.init 100 (fun i -> source_of_function (k * 100 + i)) |> String.concat "\n")
  in
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := checksum !sum (tokenize sources.(i mod 8))
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
