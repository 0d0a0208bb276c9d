(* See warehouse.rk. The array is updated in place. *)
module Accounts = Map.Make (Int)

type event = Order of int * int * int | Restock of int * int | Payment of int * int
type item = {count: int; price: int; sold: int}
type account = {owed: int; orders: int}
type stock = {items: item array; units: int}
type totals = {revenue: int; refused: int; settled: int}
type shop = {stock: stock; accounts: account Accounts.t; totals: totals}

let products = 1000
let next seed = seed * 48271 mod 2147483647

let event seed =
  let customer = seed / 16 mod 5000 in
  let product = seed / 128 mod products in
  match seed mod 8 with
  | 0 -> Restock (product, seed / 7 mod 40)
  | 1 | 2 -> Payment (customer, seed / 11 mod 500)
  | _ -> Order (customer, product, seed / 13 mod 7 + 1)

let account found = Option.value found ~default:{owed = 0; orders = 0}

let order shop customer product qty =
  let item = shop.stock.items.(product) in
  if item.count < qty then {shop with totals = {shop.totals with refused = shop.totals.refused + 1}}
  else begin
    let cost = item.price * qty in
    let charge found = let a = account found in Some {owed = a.owed + cost; orders = a.orders + 1} in
    shop.stock.items.(product) <- {item with count = item.count - qty; sold = item.sold + qty};
    {stock = {shop.stock with units = shop.stock.units - qty};
     accounts = Accounts.update customer charge shop.accounts;
     totals = {shop.totals with revenue = shop.totals.revenue + cost}}
  end

let apply shop = function
  | Order (customer, product, qty) -> order shop customer product qty
  | Restock (product, qty) ->
    let item = shop.stock.items.(product) in
    shop.stock.items.(product) <- {item with count = item.count + qty};
    {shop with stock = {shop.stock with units = shop.stock.units + qty}}
  | Payment (customer, amount) ->
    match Accounts.find_opt customer shop.accounts with
    | None -> shop
    | Some a when a.owed <= amount ->
      {shop with accounts = Accounts.remove customer shop.accounts;
                 totals = {shop.totals with settled = shop.totals.settled + 1}}
    | Some a -> {shop with accounts = Accounts.add customer {a with owed = a.owed - amount} shop.accounts}

let rec run n seed shop = if n = 0 then shop else run (n - 1) (next seed) (apply shop (event seed))

let mix sum x = (sum * 31 + x) mod 1_000_000_007

let main n =
  let items = Array.init products (fun i -> {count = 20; price = i mod 50 + 1; sold = 0}) in
  let shop = run n 1 {
    stock = {items; units = 20 * products};
    accounts = Accounts.empty;
    totals = {revenue = 0; refused = 0; settled = 0};
  } in
  let sum = shop.totals.revenue + shop.totals.refused + shop.totals.settled + shop.stock.units in
  let sum = Array.fold_left (fun sum item -> mix sum (item.count + item.sold)) sum shop.stock.items in
  Accounts.fold (fun customer a sum -> mix sum (customer + a.owed + a.orders)) shop.accounts sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
