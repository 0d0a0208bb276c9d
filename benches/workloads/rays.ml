(* See rays.rk. *)
type vector = {x: float; y: float; z: float}
type ray = {origin: vector; direction: vector}
type sphere = {centre: vector; radius: float; colour: vector; shine: float}
type hit = {t: float; sphere: sphere}

let add a b = {x = a.x +. b.x; y = a.y +. b.y; z = a.z +. b.z}
let sub a b = {x = a.x -. b.x; y = a.y -. b.y; z = a.z -. b.z}
let scale k v = {x = k *. v.x; y = k *. v.y; z = k *. v.z}
let dot a b = a.x *. b.x +. a.y *. b.y +. a.z *. b.z
let unit v = scale (1.0 /. sqrt (dot v v)) v

let light = unit {x = -1.0; y = 2.0; z = -1.5}

let distance ray sphere =
  let v = sub sphere.centre ray.origin in
  let b = dot v ray.direction in
  let d = b *. b -. dot v v +. sphere.radius *. sphere.radius in
  if d < 0.0 then None
  else
    let t = b -. sqrt d in
    if t > 0.0001 then Some t else None

let nearest scene ray =
  let closer best sphere =
    match distance ray sphere, best with
    | Some t, Some hit when t < hit.t -> Some {t; sphere}
    | Some t, None -> Some {t; sphere}
    | _ -> best
  in
  List.fold_left closer None scene

let rec trace scene depth ray =
  match nearest scene ray with
  | None -> {x = 0.2; y = 0.3; z = 0.5 +. 0.3 *. ray.direction.y}
  | Some {t; sphere} ->
    let point = add ray.origin (scale t ray.direction) in
    let normal = unit (sub point sphere.centre) in
    let lit =
      match nearest scene {origin = point; direction = light} with
      | None -> Float.max 0.0 (dot normal light)
      | Some _ -> 0.0
    in
    let own = scale (0.1 +. lit) sphere.colour in
    if depth = 0 then own
    else
      let direction = sub ray.direction (scale (2.0 *. dot ray.direction normal) normal) in
      add own (scale sphere.shine (trace scene (depth - 1) {origin = point; direction}))

let ball i =
  let f = float i in
  {centre = {x = float (i mod 4) *. 1.5 -. 2.25; y = float (i / 4) *. 1.4 -. 1.0; z = 5.0 +. f *. 0.2};
   radius = 0.5 +. f *. 0.02; colour = {x = f /. 12.0; y = 0.5; z = 1.0 -. f /. 12.0}; shine = 0.4}

let main n =
  let ground = {centre = {x = 0.0; y = -1002.0; z = 0.0}; radius = 1000.0; colour = {x = 0.6; y = 0.6; z = 0.6}; shine = 0.2} in
  let scene = ground :: List.init 12 ball in
  let coordinate i = float i /. float n -. 0.5 in
  let sum = ref 0 in
  for row = 0 to n - 1 do
    for column = 0 to n - 1 do
      let direction = unit {x = coordinate column; y = coordinate row; z = 1.0} in
      let c = trace scene 4 {origin = {x = 0.0; y = 0.0; z = 0.0}; direction} in
      sum := (!sum * 31 + truncate ((c.x +. c.y +. c.z) *. 255.0)) mod 1_000_000_007
    done
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
