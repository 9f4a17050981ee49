function r = unifrnd(low, high, varargin)
% Uniform random numbers.
if isempty(varargin)
    varargin = {size(low + high)};
end
r = low + (high - low) .* rand(varargin{:});
end
