(* See backtrack.rk. *)
type regex = Empty | Char of char | Any | Seq of regex * regex | Alt of regex * regex | Star of regex

let rec accepts regex text i k = match regex with
  | Empty -> k i
  | Char c -> i < String.length text && text.[i] = c && k (i + 1)
  | Any -> i < String.length text && k (i + 1)
  | Seq (a, b) -> accepts a text i (fun j -> accepts b text j k)
  | Alt (a, b) -> accepts a text i k || accepts b text i k
  | Star a -> accepts a text i (fun j -> j > i && accepts regex text j k) || k i

let literal text = Seq.fold_left (fun regex c -> Seq (regex, Char c)) Empty (String.to_seq text)
let pattern = Seq (Star (Alt (Char 'a', Alt (Char 'b', literal "cd"))), Seq (Star Any, literal "abba"))
let sample i = String.concat "" (List.init (10 + i mod 5) (fun _ -> "abcd")) ^ (if i mod 3 = 0 then "abba" else "abab")
let matches text = accepts pattern text 0 (fun j -> j = String.length text)

let () =
  let count = ref 0 in
  for i = 0 to int_of_string Sys.argv.(1) - 1 do if matches (sample i) then incr count done;
  print_int !count
