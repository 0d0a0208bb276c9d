(* See words.rk. *)
module Counts = Map.Make (String)

type state = {counts: int Counts.t; bytes: int}

let syllables = [|"ka"; "Lo"; "mi"; "ren"; "Tu"; "sha"; "ve"; "dor"; "Ni"; "pe"; "qua"; "zo"|]

let word h = syllables.(h mod 12) ^ syllables.(h / 12 mod 12) ^ syllables.(h / 144 mod 12)

let line i =
  let h = i * 48271 mod 2147483647 in
  let message = List.init (h mod 5 + 3) (fun k -> word (h / (k + 1))) |> String.concat " " in
  Printf.sprintf "%d;user-%d; %s ;%d" i (h mod 300) message (h mod 1000)

let or_zero found = Option.value found ~default:0

let count counts word = Counts.update word (fun seen -> Some (or_zero seen + 1)) counts

let read state text =
  match String.split_on_char ';' text with
  | [_; user; message; bytes] ->
    let words = message |> String.trim |> String.lowercase_ascii |> String.split_on_char ' ' in
    let id = or_zero (int_of_string_opt (String.sub user 5 (String.length user - 5))) in
    {counts = words |> List.filter (fun word -> not (String.starts_with ~prefix:"zo" word)) |> List.fold_left count state.counts;
     bytes = state.bytes + id + or_zero (int_of_string_opt bytes)}
  | _ -> state

let main n =
  let rec loop i state = if i = n then state else loop (i + 1) (read state (line i)) in
  let state = loop 0 {counts = Counts.empty; bytes = 0} in
  let entry (word, seen) = Printf.sprintf "%s=%d" (String.uppercase_ascii word) seen in
  let report = Counts.bindings state.counts |> List.map entry in
  let sum = Counts.fold (fun word seen sum -> (sum * 31 + seen * String.length word) mod 1_000_000_007) state.counts 0 in
  sum + state.bytes + String.length (String.concat "," report)

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
