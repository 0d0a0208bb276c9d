(* See middleware.rk. The fields that come and go there are optional here. *)
type user = { id : int; is_admin : bool }

type request = {
  meth : string;
  path : string;
  token : int;
  size : int;
  headers : (string * string) list;
  status : int;
  hops : int;
  elapsed : int;
  slowest : int;
  sent : int;
  user : user option;
  quota : int option;
}

let chain steps request = List.fold_left (fun request step -> step request) request steps

let hop cost request = { request with hops = request.hops + 1; elapsed = request.elapsed + cost }
let header name value request = { request with headers = (name, value) :: request.headers }
let reject status request = if request.status = 200 then { request with status } else request
let limit_size most request = if request.size > most then reject 413 request else request
let allow_methods methods request =
  if List.exists (String.equal request.meth) methods then request else reject 405 request
let route path inner request = if request.path = path then inner request else request

let timed inner request =
  let response = inner request in
  { response with slowest = Int.max response.slowest (response.elapsed - request.elapsed) }

let signed_in inner request =
  if request.token mod 7 = 0 then reject 401 request
  else
    let user = { id = request.token mod 1000; is_admin = request.token mod 5 = 0 } in
    { (inner { request with user = Some user }) with user = None }

let with_quota allowance inner request =
  let response = inner { request with quota = Some (allowance + (Option.get request.user).id) } in
  let quota = Option.get response.quota in
  let response = { response with quota = None } in
  if quota < 0 then reject 429 response else response

let admin_only request = if (Option.get request.user).is_admin then request else reject 403 request
let charge rate request = { request with quota = Some (Option.get request.quota - request.size * rate / 100) }
let respond size request = { request with sent = request.sent + size + (Option.get request.user).id }

let metered = chain [charge 10; hop 4; charge 5; respond 512]

let private_routes =
  chain [
    hop 1;
    header "cache-control" "no-store";
    route "/admin" (chain [admin_only; hop 9; respond 64]);
    route "/orders" (with_quota 100 metered);
    route "/account" (respond 256);
    hop 2;
  ]

let public =
  chain [
    hop 1;
    allow_methods ["GET"; "POST"];
    limit_size 4000;
    header "server" "example";
    timed (signed_in private_routes);
    hop 3;
  ]

let paths = [|"/orders"; "/account"; "/orders"; "/admin"; "/"|]
let methods = [|"GET"; "GET"; "POST"; "GET"; "PUT"; "POST"; "GET"|]

let request i = {
  meth = methods.(i mod 7);
  path = paths.(i mod 5);
  token = i * 7919 mod 10007;
  size = i * 131 mod 4500;
  headers = [];
  status = 200;
  hops = 0;
  elapsed = 0;
  slowest = 0;
  sent = 0;
  user = None;
  quota = None;
}

let weight r = r.status + r.hops * 3 + r.elapsed * 5 + r.slowest * 7 + r.sent + List.length r.headers

let main n =
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := (!sum * 31 + weight (public (request i))) mod 1_000_000_007
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
