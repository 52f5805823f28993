// The inner loops of the implicit QR algorithm. The twins are in numeric/tridiagonal.ts.
#include "vector.h"

static void split_above(Call *call) {
  Array diagonal = take_array(call, napi_float64_array);
  double *d = diagonal.data, *e = take_doubles(call, diagonal.length);
  size_t low = take_size(call);
  double floor = take_number(call);
  if (!require(call, low < diagonal.length, "an array is too short")) return;
  while (low > 0 && fabs(e[low - 1]) > floor + 1e-16 * (fabs(d[low - 1]) + fabs(d[low]))) low--;
  if (low > 0) e[low - 1] = 0;
  call->result = low;
}

static void chase_bulge(Call *call) {
  Array diagonal = take_array(call, napi_float64_array);
  double *d = diagonal.data, *e = take_doubles(call, diagonal.length);
  size_t low = take_size(call);
  Matrix log = take_matrix(call);
  size_t high = low + log.rows;
  require(call, log.cols == 3 && log.rows > 0, "a rotation is a plane, a cosine and a sine");
  if (!require(call, high < diagonal.length, "an array is too short")) return;
  double half = (d[high - 1] - d[high]) / 2, corner = e[high - 1];
  double x = d[low] - d[high] + corner * corner / (half + (half < 0 ? -1 : 1) * hypot(half, corner));
  double bulge = e[low], top = d[low], beside = e[low];
  for (size_t p = low; p < high; p++) {
    double squares = x * x + bulge * bulge, r = squares > 1e-280 ? sqrt(squares) : hypot(x, bulge);
    double c = r == 0 ? 1 : x / r, s = r == 0 ? 0 : bulge / r, turn = s * (d[p + 1] - top) + 2 * c * beside;
    if (p > low) e[p - 1] = r;
    d[p] = top + s * turn, top = d[p + 1] - s * turn;
    x = c * turn - beside, bulge = s * e[p + 1], beside = c * e[p + 1];
    double *rotation = row_of(log, p - low);
    rotation[0] = p, rotation[1] = c, rotation[2] = s;
  }
  d[high] = top, e[high - 1] = x, e[high] = beside;
}
