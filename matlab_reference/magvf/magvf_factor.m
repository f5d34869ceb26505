function [z, K, F] = magvf_factor(a, x, s)
% Spectral factorisation [6, 7] of the square with coefficients x: zeros, gain and the response at s.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  N = numel(a);
  [A, b, c] = magvf_statespace(a, x(1:N));
  tail = [x(N+1:end); 0; 0];
  lambda = eig([A, b; -c, -tail(1)], blkdiag(eye(N), tail(2)));
  lambda = lambda(abs(lambda) < 1e12 * max(abs(a))^2);
  z = magvf_roots(lambda, false);
  % Turning an imaginary zero into a real one keeps the magnitude at s = 0.
  K = sqrt(abs(tail(1) - c * (A \ b))) * abs(prod(a) / prod(z));
  F = K * prod(s(:) - z, 2) ./ prod(s(:) - a(:).', 2);
end
