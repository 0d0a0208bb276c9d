-- See nbody.rk. A body's velocity is summed in locals, so each step builds one table for each body.
local dt = 0.001
local sqrt = math.sqrt

local function advance(b, bodies)
  local x, y, z, vx, vy, vz = b.x, b.y, b.z, b.vx, b.vy, b.vz
  for i = 1, #bodies do
    local other = bodies[i]
    local dx, dy, dz = other.x - x, other.y - y, other.z - z
    local d2 = dx * dx + dy * dy + dz * dz + 0.0001
    local f = other.mass * dt / (d2 * sqrt(d2))
    vx, vy, vz = vx + dx * f, vy + dy * f, vz + dz * f
  end
  return {x = x + vx * dt, y = y + vy * dt, z = z + vz * dt, vx = vx, vy = vy, vz = vz, mass = b.mass}
end

local function main(n)
  local bodies = {
    {x = 0.0, y = 0.0, z = 0.0, vx = 0.0, vy = 0.0, vz = 0.0, mass = 40.0},
    {x = 1.0, y = 0.0, z = 0.1, vx = 0.0, vy = 6.3, vz = 0.2, mass = 0.002},
    {x = 0.0, y = 2.5, z = -0.1, vx = -4.0, vy = 0.0, vz = 0.1, mass = 0.004},
    {x = -5.0, y = 0.0, z = 0.2, vx = 0.0, vy = -2.8, vz = -0.1, mass = 0.03},
    {x = 0.0, y = -10.0, z = -0.3, vx = 2.0, vy = 0.0, vz = 0.05, mass = 0.01},
  }
  for _ = 1, n do
    local moved = {}
    for i = 1, #bodies do moved[i] = advance(bodies[i], bodies) end
    bodies = moved
  end
  local sum = 0
  for _, b in ipairs(bodies) do
    sum = (sum * 31 + math.floor(math.abs(b.x + b.y + b.z + b.vx + b.vy + b.vz) * 1e9)) % 1000000007
  end
  return sum
end

print(main(math.tointeger(arg[1])))
