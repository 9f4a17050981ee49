function r = exprnd(mu, varargin)
% Exponential random numbers with the mean mu.
r = -mu .* log(unifrnd(0 * mu, 1, varargin{:}));
end
