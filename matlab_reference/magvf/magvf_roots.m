function a = magvf_roots(lambda, as_pairs)
% [18]: left half-plane roots. A negative lambda gives a real root [20] or a damped pair [21].
% Written for vectfitx from the paper's equations. This is not the authors' code.
  a = [];
  for q = lambda(:).'
    if imag(q) > 0
      a = [a, -conj(sqrt(q)), -sqrt(q)];
    elseif imag(q) == 0 && real(q) < 0 && as_pairs
      a = [a, sqrt(-real(q)) * [-0.01 + 1i, -0.01 - 1i]];
    elseif imag(q) == 0
      a = [a, -sqrt(abs(q))];
    end
  end
end
