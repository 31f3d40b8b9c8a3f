// The estimator inside the Namibian procedure: K and h by the age-structured model, with all else fixed.
// Catches and indices can be changed from R without taping again.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(C); DATA_UPDATE(C);
  DATA_VECTOR(logI); DATA_UPDATE(logI);
  DATA_IVECTOR(series); DATA_IVECTOR(year); DATA_VECTOR(variance);  // of each observation; 0 where it is fitted
  DATA_VECTOR(weight); DATA_VECTOR(fished); DATA_MATRIX(counted); DATA_IVECTOR(is_cpue);
  DATA_MATRIX(S); DATA_VECTOR(wm); DATA_VECTOR(fecundity); DATA_SCALAR(half); DATA_VECTOR(strength);
  DATA_IVECTOR(source); DATA_IVECTOR(age_year); DATA_MATRIX(obs); DATA_VECTOR(survey);
  PARAMETER(lK); PARAMETER(h);
  const int Y = C.size(), A = wm.size();
  Type K = exp(lK), nll = 0;
  matrix<Type> N(Y + 1, A);
  vector<Type> n0(A), F(Y);
  for (int a = 0; a < A; a++) n0(a) = a ? n0(a - 1) * half * half : Type(1);
  n0(A - 1) /= 1 - half * half;
  Type R0 = K / (n0 * fecundity).sum();
  for (int a = 0; a < A; a++) N(0, a) = R0 * n0(a) * (a ? Type(1) : strength(0));
  for (int y = 0; y < Y; y++) {
    Type exploitable = 0, B = 0;
    for (int a = 1; a < A; a++) exploitable += N(y, a) * (S(y, a) * wm(a) * half);
    Type f = C(y) / exploitable, excess = CppAD::CondExpGt(f, Type(0.95), f - 0.95, Type(0));
    nll += 100 * pow(log(1 + excess), 2);
    F(y) = CppAD::CondExpGt(f, Type(0.95), 0.99 - 0.0016 / (0.04 + excess), f);
    N(y + 1, A - 1) = 0;
    for (int a = A - 1; a >= 0; a--) {
      Type left = N(y, a) * (1 - F(y) * S(y, a)) * (half * half);
      if (a >= A - 2) N(y + 1, A - 1) += left; else N(y + 1, a + 1) = left;
    }
    for (int a = 4; a < A; a++) B += N(y + 1, a) * fecundity(a);
    N(y + 1, 0) = 4 * h * R0 * B / (K * (1 - h) + (5 * h - 1) * B) * strength(y + 1);
  }
  for (int i = 0; i < weight.size(); i++) {
    std::vector<Type> rs, vs;
    bool fitted = false;
    for (int j = 0; j < series.size(); j++) if (series(j) == i) {
      Type B = 0;
      for (int a = 1, y = year(j); a < A; a++) {
        Type seen = N(y, a) * (is_cpue(i) ? S(y, a) * wm(a) * half : counted(i, a));
        B += asDouble(fished(i)) > 0 ? seen * (1 - F(y) * (S(y, a) * fished(i))) : seen;
      }
      fitted = asDouble(variance(j)) == 0;
      rs.push_back(logI(j) - log(B)); vs.push_back(fitted ? Type(1) : variance(j));
    }
    vector<Type> r(rs), v(vs);
    r -= (r / v).sum() / (1 / v).sum();
    nll += weight(i) * (fitted ? r.size() * log((r * r).mean()) / 2 : (r * r / v).sum() / 2);
  }
  for (int i = 0; i < 3; i++) {  // trawl, summer, winter
    Type ss = 0, lp = 0; int n = 0;
    for (int j = 0; j < source.size(); j++) if (source(j) == i) {
      vector<Type> p(A); p.setZero();
      for (int a = 1, y = age_year(j); a < A; a++)
        p(std::max(a, 2)) += N(y, a) * (i == 0 ? S(y, a) : i == 1 ? survey(a) : survey(a) * (1 - F(y) * (S(y, a) / 2)));
      p /= p.sum();
      for (int a = 2; a < A; a++) if (asDouble(obs(j, a)) > 0) {
        Type l = log(p(a)), d = log(obs(j, a)) - l;
        ss += p(a) * d * d; lp += l; n++;
      }
    }
    nll += n * log(ss / n) / 2 - lp / 2;
  }

  if (isDouble<Type>::value) {  // what the rule reads, worked out only when R asks for a report
    auto at = [&](Type f, Type &exploitable) {
      Type n = 1, spawners = 0, yield = 0;
      exploitable = 0;
      for (int a = 0; a < A; a++) {
        Type s = S(Y - 1, a), survival = half * half * (1 - f * s);
        if (a == A - 1) n /= 1 - survival;
        spawners += n * fecundity(a); yield += n * half * s * f * wm(a); exploitable += n * half * s * wm(a) * (1 - f * s / 2);
        n *= survival;
      }
      Type recruits = (4 * h * R0 * spawners - K * (1 - h)) / ((5 * h - 1) * spawners);
      exploitable *= recruits;
      return yield * recruits;
    };
    Type low = 0, high = 1, at_msy, now = 0;
    for (int i = 0; i < 35; i++) {
      Type left = high - 0.618034 * (high - low), right = low + 0.618034 * (high - low);
      if (at(left, at_msy) < at(right, at_msy)) low = left; else high = right;
    }
    Type msy = at((low + high) / 2, at_msy);
    for (int a = 1; a < A; a++) now += N(Y - 1, a) * half * S(Y - 1, a) * wm(a) * (1 - F(Y - 1) * S(Y - 1, a) / 2);
    REPORT(msy); REPORT(at_msy); REPORT(now);
  }
  return nll;
}
