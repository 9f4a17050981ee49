function r = unidrnd(most, varargin)
% Whole numbers from 1 to most.
r = ceil(unifrnd(0, most, varargin{:}));
end
