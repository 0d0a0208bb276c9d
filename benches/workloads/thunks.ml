(* See thunks.rk. *)
type 'a stream = Done | More of 'a * (unit -> 'a stream)

let rec from n = More (n, fun () -> from (n + 1))

let rec map f = function Done -> Done | More (x, rest) -> More (f x, fun () -> map f (rest ()))

let rec filter keep = function
  | Done -> Done
  | More (x, rest) -> if keep x then More (x, fun () -> filter keep (rest ())) else filter keep (rest ())

let rec sum n total = function
  | More (x, rest) when n > 0 -> sum (n - 1) (total + x) (rest ())
  | _ -> total

let main n = from 0 |> map (fun x -> x * 7 mod 1001) |> filter (fun x -> x mod 3 = 0) |> sum n 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
