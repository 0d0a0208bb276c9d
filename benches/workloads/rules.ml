(* See rules.rk. *)
type order = {price: int; qty: int; region: int; category: int; years: int}
type rule = {id: int; applies: order -> bool; adjust: int -> int}
type quote = {total: int; applied: int list}

let both p q = fun order -> p order && q order
let either p q = fun order -> p order || q order
let negate p = fun order -> not (p order)
let at_least field (limit : int) = fun order -> field order >= limit
let one_of field (values : int list) = fun order -> List.exists (fun value -> value = field order) values

let percent_off rate = fun price -> price - price * rate / 100
let surcharge amount = fun price -> price + amount
let at_most limit = fun price -> Int.min price limit
let and_then f g = fun price -> g (f price)

let rule i =
  let price o = o.price and qty o = o.qty and region o = o.region in
  let applies =
    match i mod 4 with
    | 0 -> both (at_least qty (i mod 9)) (one_of region [i mod 7; (i + 3) mod 7])
    | 1 -> either (at_least (fun o -> o.years) (i mod 12 + 4)) (at_least price (900 + i))
    | 2 -> both (negate (one_of (fun o -> o.category) [1; 4; i mod 11])) (at_least price (i * 20))
    | _ -> negate (either (at_least qty 3) (at_least region (i mod 5)))
  in
  let adjust =
    match i mod 3 with
    | 0 -> percent_off (i mod 5 + 1)
    | 1 -> and_then (surcharge (i * 3)) (at_most 8000)
    | _ -> and_then (percent_off 2) (surcharge 7)
  in
  {id = i; applies; adjust}

let order i =
  let h = i * 48271 mod 2147483647 in
  {price = h mod 1000 + 1; qty = h / 7 mod 10 + 1; region = h / 11 mod 7; category = h / 13 mod 11; years = h / 17 mod 15}

let quote rules order =
  let apply quote rule =
    if rule.applies order then {total = rule.adjust quote.total; applied = rule.id :: quote.applied} else quote
  in
  List.fold_left apply {total = order.price * order.qty; applied = []} rules

let main n =
  let rules = List.init 40 rule in
  let sum = ref 0 in
  for i = 0 to n - 1 do
    let q = quote rules (order i) in
    sum := (!sum * 31 + q.total + List.fold_left (+) 0 q.applied) mod 1_000_000_007
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
